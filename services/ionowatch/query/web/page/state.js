// All that the page shows. Parts of the page change it with `update`, and follow it with `watch`.

export const state = {
  // What the user chose, which a link carries.
  language: "en",
  screen: "answer", // or "map". A wide window shows both
  index: "",
  settings: "", // a label of the method, or empty for the deployment's own
  time: null, // null is live
  ahead: 0, // how many windows of the forecast lie between that time and the map. 0 shows measurements
  station: null,
  place: null, // a lat and a lon
  view: null, // null shows all stations

  // What the server said.
  catalog: null, // its indices
  frame: null,
  fault: null, // why the frame is not current
  alerts: [], // null while they can't be read
  night: null, // the day-long span around the moment shown
  hours: [], // those of the night that have values
  forecast: null, // with the bubbles and drifts of the whole map
  sightings: null, // the same of the chosen station
  arrival: null, // the forecast for the chosen place
  outlook: null, // whether a receiver can be trusted there

  playing: false,
  jumps: 0, // to another night. Each is a step of the browser's history
  misread: [], // the link's fields that were not understood
};

const watchers = [];

export function update(changes) {
  const changed = Object.keys(changes).filter((key) => state[key] !== changes[key]);
  Object.assign(state, changes);
  for (const { keys, react } of watchers) if (keys.some((key) => changed.includes(key))) react();
}

/** `react` runs now, and whenever one of the keys changes. */
export function watch(keys, react) {
  watchers.push({ keys, react });
  react();
}

/** The same for drawing, which runs at most once for each refresh of the screen. */
export function paint(keys, draw) {
  let isDue = false;
  const redraw = () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      draw();
    });
  };
  watch([...keys, "language"], redraw);
  return redraw;
}

export const indexNamed = (name) => state.catalog?.indices.find((index) => index.name === name);
