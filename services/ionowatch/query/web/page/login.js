// The token of a private page. It is sent only in a header, and kept only as long as the tab.

import { byId } from "./dom.js";
import { state } from "./state.js";
import { keptInTab } from "./storage.js";

const [kept, wasRevoked] = [keptInTab("token"), keptInTab("revoked")];

let asking = null;

export let token = kept.get() ?? "";

/** Loads the page anew, which is the one way to be sure that nothing of its data is left. */
export function signOut() {
  kept.set("");
  document.body.hidden = true;
  location.reload();
}

/** Resolves when the user has given a token other than the one that was `refused`. */
export async function askForToken(refused) {
  if (token !== refused) return;
  asking ??= new Promise((resolve) => {
    if (state.catalog) {
      wasRevoked.set(refused && "yes");
      return signOut();
    }
    const [dialog, input] = [byId("login"), byId("token")];
    byId("refused").hidden = !refused && !wasRevoked.get();
    [kept, wasRevoked].forEach(({ set }) => set(""));
    dialog.onclose = () => {
      if (!input.checkValidity()) return dialog.showModal();
      [token, input.value, asking] = [input.value.trim(), "", null];
      kept.set(token);
      resolve();
    };
    dialog.showModal();
  });
  await asking;
}
