// The token of a private page. It is sent only in a header, and kept only as long as the tab.

import { byId } from "./dom.js";

const KEY = "ionowatch token";

let asking = null;

export let token = remembering((storage) => storage.getItem(KEY)) ?? "";

function remembering(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null; // the browser blocks storage, so a reload asks again
  }
}

/** Resolves when the user has given a token other than the one that was `refused`. */
export async function askForToken(refused) {
  if (token !== refused) return;
  asking ??= new Promise((resolve) => {
    const [dialog, input] = [byId("login"), byId("token")];
    remembering((storage) => storage.removeItem(KEY));
    byId("refused").hidden = !refused;
    dialog.onclose = () => {
      if (!input.checkValidity()) return dialog.showModal();
      [token, input.value, asking] = [input.value.trim(), "", null];
      remembering((storage) => storage.setItem(KEY, token));
      resolve();
    };
    dialog.showModal();
  });
  await asking;
}
