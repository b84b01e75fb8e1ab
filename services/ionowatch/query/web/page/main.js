// Starts each part of the page.

import { showAnswer } from "./answer/card.js";
import { followOutlook } from "./answer/outlook.js";
import { showSearch } from "./answer/search.js";
import { follow } from "./feed.js";
import { followForecast } from "./forecast.js";
import { keepLink } from "./link.js";
import { showMap } from "./map/map.js";
import { followNights } from "./nights.js";
import { showAlerts } from "./panels/alerts.js";
import { showBubbles } from "./panels/bubbles.js";
import { showForecast } from "./panels/forecast.js";
import { showHeader } from "./panels/header.js";
import { showLegend } from "./panels/legend.js";
import { showNetwork } from "./panels/network.js";
import { showPlace } from "./panels/place.js";
import { showStation } from "./panels/station.js";
import { showStatus } from "./panels/status.js";
import { showStored } from "./panels/stored.js";
import { showTimeline } from "./panels/timeline.js";
import { state, watch } from "./state.js";
import { speak } from "./words.js";

keepLink();
watch(["language"], () => speak(state.language));

showHeader();
showStatus();
showSearch();
showAnswer();
showMap();
showTimeline();
showLegend();
showAlerts();
showNetwork();
showStation();
showBubbles();
showForecast();
showPlace();
showStored();

follow();
followNights();
followForecast();
followOutlook();
