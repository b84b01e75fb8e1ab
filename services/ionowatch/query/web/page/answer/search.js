// The choice of a place: by a town's name, by coordinates, or by the device's location.

import { byId, element, fill, setText } from "../dom.js";
import { post, repeater } from "../server.js";
import { paint, state, update, watch } from "../state.js";
import { keptOnDevice } from "../storage.js";
import { position, words } from "../words.js";
import { coordinatesOf } from "./coordinates.js";

const TYPING_MS = 150;
const LOCATING = { timeout: 20_000, maximumAge: 600_000 };

const kept = keptOnDevice("place");
const [input, list] = ["town", "towns"].map(byId);

export function rememberedPlace() {
  const [lat, lon] = (kept.get() ?? "").split(" ").map(Number);
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { lat, lon } : null;
}

/** Chooses a place and remembers it, or forgets it. It is rounded to a kilometre before it leaves the device. */
export function choosePlace(given) {
  const place = given && { lat: +given.lat.toFixed(2), lon: +given.lon.toFixed(2) };
  kept.set(place && `${place.lat} ${place.lon}`);
  update({ place });
}

export function townName({ name, region, country }) {
  const abroad = country !== "BR" && new Intl.DisplayNames(words.locale, { type: "region" }).of(country);
  return [name, region, abroad].filter(Boolean).join(", ");
}

const townsOf = async (text, signal) =>
  (await post("data/towns", { text }, { signal })).map((town) => ({ town, lat: town.lat_deg, lon: town.lon_deg }));
const nameOf = (choice) => (choice.town ? townName(choice.town) : position(choice));

export function showSearch() {
  // `choices` is null while they are awaited. An Enter that comes before them takes the first.
  let [choices, active, isEntered, note, examples] = [[], 0, false, "", []];

  function choose(choice) {
    [input.value, choices, note, isEntered] = ["", [], "", false];
    input.blur(); // which puts a phone's keyboard away
    choosePlace(choice);
    redraw();
  }

  function offer(found, noteKey) {
    [choices, active, note] = [found, 0, noteKey];
    if (isEntered && found.length) return choose(found[0]);
    isEntered = false;
    redraw();
  }

  const search = repeater(
    async (signal) => {
      const text = input.value.trim();
      const place = coordinatesOf(text);
      if (place || !text) return place === "wrong" ? offer([], "offEarth") : offer(place ? [place] : [], "");
      if (/\d/.test(text) && !/\p{L}{3}/u.test(text) || text.length > 100) return offer([], "noTown");
      await new Promise((resolve) => setTimeout(resolve, TYPING_MS));
      const found = signal.aborted || (await townsOf(text, signal));
      if (!signal.aborted) offer(found, found.length ? "" : "noTown");
    },
    () => offer([], "searchFailed"),
  );

  const redraw = paint(["place"], () => {
    setText(byId("town-note"), words.answer.notes[note] ?? "");
    const exampleOf = (choice) => element("button", { onclick: () => choose(choice) }, nameOf(choice));
    fill(byId("examples"), examples, () => examples.map(exampleOf));
    byId("invitation").hidden = Boolean(state.place);
    if (!choices) return;
    const optionOf = (choice, at) =>
      element("li", { id: `town-${at}`, role: "option", ariaSelected: String(at === active), onclick: () => choose(choice) }, nameOf(choice));
    fill(list, [choices, active], () => choices.map(optionOf));
    list.hidden = !choices.length;
    input.ariaExpanded = String(!list.hidden);
    input.setAttribute("aria-activedescendant", list.hidden ? "" : `town-${active}`);
  });

  input.oninput = () => {
    [choices, isEntered] = [null, false];
    search();
  };
  input.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter") choices?.length ? choose(choices[active]) : (isEntered = !choices);
    else if (step && choices?.length) active = (active + step + choices.length) % choices.length;
    else return;
    event.preventDefault();
    redraw();
  };
  byId("locate").onclick = () => {
    if (!isSecureContext || !navigator.geolocation) return offer([], "insecure");
    offer([], "locating");
    navigator.geolocation.getCurrentPosition(
      ({ coords }) => choose({ lat: coords.latitude, lon: coords.longitude }),
      ({ code, PERMISSION_DENIED }) => offer([], code === PERMISSION_DENIED ? "denied" : "notLocated"),
      LOCATING,
    );
  };

  const loadExamples = repeater(async (signal) => {
    if (!state.catalog || state.place) return;
    examples = await townsOf("", signal);
    redraw();
    return examples.length ? undefined : 10_000;
  });
  watch(["catalog", "place"], loadExamples);
}
