// What became of this station's own warnings and requests. Nothing is called sent unless it left a radio.

import * as say from "./words.js";

// Of a warning that this station raised, or of its cancellation or negation of one.
export function airState({ on_air: onAir, waiting_for: waitingFor, unsent }, status) {
  const ago = onAir && status?.time && Math.max(0, (Date.parse(status.time) - Date.parse(onAir)) / 1000);
  const left = typeof ago === "number" ? `on air ${say.seconds(ago)} ago` : "on air";
  return say.joined(onAir ? left : "not on air", waitingFor && `waiting for ${waitingFor}`, unsent && `unsent: ${unsent}`);
}

export const isHeldUp = (hazard) => Boolean(!hazard.on_air || hazard.waiting_for || hazard.unsent);
export const storedState = ({ stored }) => (stored ? "stored" : "not stored");
export const endingsOf = ({ status }) => status?.endings ?? [];
export const endingName = (ending) => `${say.hazardName(ending)}: ${ending.termination} not sent yet`;

export function failureText(error) {
  if (error.status === undefined) return "The station did not answer, so this may not have been done.";
  return `Refused${error.reason ? ` (${error.reason})` : ""}: ${error.message.replace(/\.$/, "")}.`;
}
