// Starts each part of the page.

import { follow } from "./feed.js";
import { keepLink } from "./link.js";
import { showMap } from "./map/map.js";
import { followNights } from "./nights.js";
import { showAlerts } from "./panels/alerts.js";
import { showHeader } from "./panels/header.js";
import { showLegend } from "./panels/legend.js";
import { showNetwork } from "./panels/network.js";
import { showStation } from "./panels/station.js";
import { showStatus } from "./panels/status.js";
import { showTimeline } from "./panels/timeline.js";
import { state, watch } from "./state.js";
import { speak } from "./words.js";

keepLink();
watch(["language"], () => speak(state.language));

showHeader();
showStatus();
showMap();
showTimeline();
showLegend();
showAlerts();
showNetwork();
showStation();

follow();
followNights();
