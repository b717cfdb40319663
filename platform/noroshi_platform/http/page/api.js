// Requests to the station. Paths are relative, so that the page also works behind a proxy's prefix.

const TIMEOUT_MS = 8000;

// An answer with an error status. `reason` is a drop reason, if one applies.
export class Refusal extends Error {
  constructor(status, message, reason = null) {
    super(message);
    this.status = status;
    this.reason = reason;
  }
}

export let token = null;

// Set the token that later requests carry.
export function useToken(value) {
  token = value;
}

// Call a route and return its JSON. Throws a Refusal, or the browser's error if nobody answers.
export async function request(path, method = "GET", body = undefined) {
  const reply = await fetch(path, {
    method,
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (reply.ok) return reply.json();
  // A proxy in between does not answer in JSON.
  const refusal = await reply.json().catch(() => null);
  throw new Refusal(reply.status, refusal?.error ?? `the answer was ${reply.status}`, refusal?.reason);
}
