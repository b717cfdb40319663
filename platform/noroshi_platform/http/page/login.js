// The API token: asked for when the station wants one, and kept for as long as the tab is open.

import { token, useToken } from "./api.js";
import { byId } from "./dom.js";
import { recall, remember } from "./memory.js";

function keep(value) {
  // Anything else cannot be a token, and cannot go in a header either.
  useToken(/^[!-~]{1,256}$/.test(value ?? "") ? value : null);
  remember("sessionStorage", "token", token);
}

// Take the token from the address or the tab's storage. A screen with no keyboard gives #token=..., which no server sees.
export function restoreToken() {
  const given = location.hash.match(/^#token=(.*)/)?.[1];
  if (given !== undefined) history.replaceState(null, "", location.pathname + location.search);
  keep(given === undefined ? recall("sessionStorage", "token") : unescaped(given));
}

function unescaped(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

// Show the dialog, and keep the token that is entered.
export async function askForToken() {
  const dialog = byId("login");
  byId("login-error").textContent = token ? "The station refused that token." : "";
  byId("token").value = "";
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  keep(byId("token").value.trim());
}
