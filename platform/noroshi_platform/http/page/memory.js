// The browser's storage, which a kiosk or a privacy setting may forbid. The page then just forgets.

// Return a value from "localStorage" or "sessionStorage", or null.
export function recall(store, name) {
  try {
    return window[store].getItem(`noroshi.${name}`);
  } catch {
    return null;
  }
}

// Store a value there, or with null remove it.
export function remember(store, name, value) {
  try {
    if (value === null) window[store].removeItem(`noroshi.${name}`);
    else window[store].setItem(`noroshi.${name}`, value);
  } catch {
    // As above.
  }
}
