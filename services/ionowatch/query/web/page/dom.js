// Elements are built from nodes and text only, so nothing from the server is ever read as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

/** Leaves the same text alone, so that a screen reader doesn't repeat it each second. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const filledWith = new WeakMap();

/** Fills a node with the children that `make` gives, unless it already shows `content`. */
export function fill(node, content, make) {
  const key = JSON.stringify([document.documentElement.lang, content]);
  if (filledWith.get(node) === key) return;
  filledWith.set(node, key);
  node.replaceChildren(...make());
}

/** An empty drawing context in CSS pixels, as sharp as the screen. */
export function cleared(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const [wide, high] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== wide || canvas.height !== high) Object.assign(canvas, { width: wide, height: high });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

export const font = (size, weight = 400) => `${weight} ${size}px system-ui, sans-serif`;
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
