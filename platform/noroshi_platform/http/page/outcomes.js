// What became of this station's own warnings and requests. Nothing is called sent unless it left a radio.

import * as say from "./words.js";

// Say whether this station's own warning, cancellation or negation is on the air, and what it waits for.
export function airState({ on_air: onAir, waiting_for: waitingFor, unsent }, status) {
  const ago = onAir && status?.time && Math.max(0, (Date.parse(status.time) - Date.parse(onAir)) / 1000);
  const left = typeof ago === "number" ? `on air ${say.seconds(ago)} ago` : "on air";
  return say.joined(onAir ? left : "not on air", waitingFor && `waiting for ${waitingFor}`, unsent && `unsent: ${unsent}`);
}

// Say whether one of this station's warnings has not left, or waits for something.
export const isHeldUp = (hazard) => Boolean(!hazard.on_air || hazard.waiting_for || hazard.unsent);
// Return the words for whether a warning will survive a restart.
export const storedState = ({ stored }) => (stored ? "stored" : "not stored");
// Return the cancellations and negations that have not left yet.
export const endingsOf = ({ status }) => status?.endings ?? [];
// Return the title for one of those.
export const endingName = (ending) => `${say.hazardName(ending)}: ${ending.termination} not sent yet`;

// Return the sentence for a request that failed.
export function failureText(error) {
  if (error.status === undefined) return "The station did not answer, so this may not have been done.";
  return `Refused${error.reason ? ` (${error.reason})` : ""}: ${error.message.replace(/\.$/, "")}.`;
}
