// Requests to the page's own server.

import { askForToken, token } from "./login.js";

const TIMEOUT_MS = 30_000;

/** `code` is the API's status, or "lost" if the server gave no answer. */
export class Fault extends Error {
  constructor(code, message = "", retryAfterS = 0) {
    super(message);
    Object.assign(this, { code, retryAfterS });
  }
}

export function get(path, fields = {}, options = {}) {
  const query = String(new URLSearchParams(Object.entries(fields).filter(([, value]) => value)));
  return send(query ? `${path}?${query}` : path, options);
}

/** The fields travel in the body, which no proxy logs. */
export const post = (path, fields, options) => send(path, { ...options, json: JSON.stringify(fields) });

async function send(url, { signal, timeoutMs = TIMEOUT_MS, json }) {
  const sent = token;
  let response, body;
  try {
    response = await fetch(url, {
      method: json ? "POST" : "GET",
      body: json,
      headers: { ...(sent && { Authorization: `Bearer ${sent}` }), ...(json && { "Content-Type": "application/json" }) },
      signal: AbortSignal.any([AbortSignal.timeout(timeoutMs), signal].filter(Boolean)),
    });
    body = await response.json();
  } catch {
    throw new Fault("lost");
  }
  if (response.ok) return body;
  if (body.code !== "UNAUTHENTICATED") {
    throw new Fault(body.code ?? "lost", body.message, Number(response.headers.get("Retry-After")));
  }
  await askForToken(sent);
  return send(url, { signal, timeoutMs, json });
}

/**
 * Keeps something fresh. `step` is run again after the milliseconds that it gives, or after a Fault,
 * and waits while the tab is hidden. The function that is returned starts it anew, and drops its old run.
 */
export function repeater(step, onFault = () => {}) {
  let run = new AbortController();
  let failures = 0;
  async function repeat(signal) {
    if (signal.aborted) return;
    const began = performance.now();
    let waitMs;
    try {
      waitMs = (await step(signal)) - (performance.now() - began);
      failures = 0;
    } catch (fault) {
      if (signal.aborted) return;
      if (!(fault instanceof Fault)) throw fault;
      onFault(fault);
      waitMs = 1000 * Math.max(fault.retryAfterS, Math.min(++failures, 4) * (0.75 + Math.random() / 2));
    }
    if (Number.isFinite(waitMs)) setTimeout(() => requestAnimationFrame(() => repeat(signal)), waitMs);
  }
  return () => {
    run.abort();
    const { signal } = (run = new AbortController());
    queueMicrotask(() => repeat(signal));
  };
}
