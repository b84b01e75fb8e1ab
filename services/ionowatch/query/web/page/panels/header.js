// The choices above the map, the two ways to take a view along, and the way to sign out.

import { download } from "../csv.js";
import { byId, element, fill } from "../dom.js";
import { link } from "../link.js";
import { signOut, token } from "../login.js";
import { projection } from "../map/map.js";
import { state, update, watch } from "../state.js";
import { spell } from "../time.js";
import { indexTitle, words } from "../words.js";

const methodOf = (label) => label.replace(/ simulated$/, "");

function showChoices() {
  const offer = (id, choices) =>
    fill(byId(id), choices, () => choices.map(([value, text]) => element("option", { value }, text)));
  const { indices = [], known_settings: labels = [], settings: own } = state.catalog ?? {};
  offer("index", indices.map((index) => [index.name, indexTitle(index)]));
  offer("settings", labels.map((label) => [label, label]));
  byId("settings").hidden = new Set(labels.map(methodOf)).size < 2;
  byId("settings").value = state.settings || own;
  byId("index").value = state.index;
  byId("language").value = state.language;
}

function downloadView() {
  const [{ index, points, time }, shown] = [state.frame, projection()];
  const nameOf = (point) => `${point.station} ${point.satellite}`;
  const inView = points.filter(({ lon, lat }) => shown.shows(lon, lat));
  inView.sort((one, other) => (nameOf(one) < nameOf(other) ? -1 : 1));
  download([[index, inView]], index.name, spell(time), "GPS");
}

async function share() {
  const [input, note] = [byId("link"), byId("copied")];
  [input.value, note.textContent] = [link(), words.copyIt];
  byId("sharing").showModal();
  input.select();
  try {
    await navigator.clipboard.writeText(input.value);
    note.textContent = words.copied;
  } catch {
    // Without TLS or permission there is no clipboard, and the user copies the selected link.
  }
}

export function showHeader() {
  watch(["catalog", "index", "settings", "language"], showChoices);
  watch(["frame", "ahead", "index", "fault"], () => {
    const { frame, ahead, index, fault } = state;
    byId("download").disabled = ahead || fault || !frame?.points.length || frame.index.name !== index;
  });
  watch(["screen"], () => {
    document.body.dataset.screen = state.screen;
    for (const screen of ["answer", "map"]) byId(`to-${screen}`).ariaCurrent = String(screen === state.screen);
  });
  for (const screen of ["answer", "map"]) byId(`to-${screen}`).onclick = () => update({ screen });
  watch(["catalog"], () => (byId("sign-out").hidden = !token));
  byId("sign-out").onclick = signOut;
  for (const key of ["index", "settings", "language"]) {
    byId(key).onchange = ({ target }) => update({ [key]: target.value });
  }
  byId("download").onclick = downloadView;
  byId("share").onclick = share;
}
