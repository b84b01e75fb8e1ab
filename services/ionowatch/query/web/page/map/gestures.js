// Panning, zooming and pointing, by mouse, touch and keyboard.

const TAP_PX = 6;
const KEY_STEP_PX = 60;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_KEYS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };

export function listen(surface, { pan, zoom, home, tap, hover, release }) {
  const fingers = new Map();
  let travelledPx = 0;
  const placeOf = (event) => {
    const { left, top } = surface.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };

  surface.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    surface.setPointerCapture(event.pointerId);
    travelledPx = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, placeOf(event));
  });
  surface.addEventListener("pointermove", (event) => {
    const [before, now] = [fingers.get(event.pointerId), placeOf(event)];
    if (!before) return hover(now);
    const other = [...fingers.values()].find((finger) => finger !== before);
    const [right, down] = [now[0] - before[0], now[1] - before[1]];
    fingers.set(event.pointerId, now);
    travelledPx += Math.hypot(right, down);
    hover(null);
    if (!other) return pan(right, down);
    const apart = ([x, y]) => Math.max(Math.hypot(x - other[0], y - other[1]), 1);
    pan(right / 2, down / 2);
    zoom(apart(now) / apart(before), (now[0] + other[0]) / 2, (now[1] + other[1]) / 2);
  });
  surface.addEventListener("pointerup", (event) => {
    if (fingers.delete(event.pointerId) && travelledPx < TAP_PX) tap(placeOf(event), event.pointerType === "touch");
  });
  surface.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
  surface.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hover(null));
  surface.addEventListener("dblclick", (event) => zoom(2, ...placeOf(event)));
  surface.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      zoom(2 ** (-event.deltaY / (event.deltaMode ? 10 : 350)), ...placeOf(event));
    },
    { passive: false },
  );
  surface.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (ARROWS[event.key]) pan(...ARROWS[event.key].map((sign) => sign * KEY_STEP_PX));
    else if (ZOOM_KEYS[event.key]) zoom(ZOOM_KEYS[event.key]);
    else if (event.key === "Home") home();
    else if (event.key === "Enter") tap();
    else if (event.key === "Escape") release();
    else return;
    event.preventDefault();
  });
}
