/** The HTTP API. Paths are relative to /api/v1. */

import { type Attempt, attemptAt } from "./keys";
import { problemOf, sentence } from "./problems";
import { type Session, session } from "./session";
import { Store } from "./store";
import { setClock } from "./time";
import { loadedVenue, type Venue } from "./venue";

export const API = "/api/v1";
const TIMEOUT_MS = 15_000;
const UPLOAD_TIMEOUT_MS = 300_000;

/** The server said no, or with the code "unreachable" did not answer. */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly status = 0,
  ) {
    super(message);
  }

  /** Whether the request may have been carried out all the same. */
  get uncertain(): boolean {
    return this.status === 0 || this.status >= 500;
  }
}

/** A change that may or may not have been made, and that is safe to send again. */
export class LostAnswer extends Refusal {
  constructor(readonly sendAgain: () => Promise<unknown>) {
    super(
      "unconfirmed",
      "No answer came, so this may or may not have been done. " +
        "It is safe to send it again: it cannot be done twice.",
    );
  }
}

/** Counts the changes that turned out to have been made by an earlier attempt. */
export const repeats = new Store(0);

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** An error as a sentence, for where there is no field to put it beside. */
export function explain(error: unknown): string {
  return sentence(problemOf(messageOf(error)));
}

export type Query = Record<string, string | number | boolean | null | undefined>;

/** Add a query to a path, leaving out the empty values. */
export function withQuery(path: string, query: Query): string {
  const pairs = Object.entries(query)
    .filter(([, value]) => value !== null && value !== undefined && value !== "")
    .map(([name, value]) => [name, String(value)]);
  if (!pairs.length) return path;
  return `${path}${path.includes("?") ? "&" : "?"}${new URLSearchParams(pairs)}`;
}

/** A `Blob` is uploaded as it is, and any other body as JSON. Throws a `Refusal`. */
export function request<T>(method: string, path: string, body?: unknown): Promise<T> {
  return send(method, path, body, method === "GET" ? undefined : attemptAt(method, path, body));
}

async function send<T>(method: string, path: string, body: unknown, attempt?: Attempt): Promise<T> {
  const upload = body instanceof Blob;
  const headers: Record<string, string> = {};
  if (body) headers["Content-Type"] = upload ? "application/octet-stream" : "application/json";
  if (method !== "GET" && session.value) headers["X-CSRF-Token"] = session.value.csrf_token;
  if (attempt) headers["Idempotency-Key"] = attempt.key;
  const lost = (first: Attempt) =>
    new LostAnswer(() => send(method, path, body, { ...first, again: true }));
  let response: Response;
  let reply: unknown;
  try {
    response = await fetch(API + path, {
      method,
      headers,
      body: upload ? body : JSON.stringify(body),
      signal: AbortSignal.timeout(upload ? UPLOAD_TIMEOUT_MS : TIMEOUT_MS),
    });
    reply = await response.json();
  } catch {
    if (attempt?.guarded) throw lost(attempt);
    throw new Refusal("unreachable", "The server did not answer. Check your connection.");
  }
  const outcome = response.headers.get("Idempotency-Outcome");
  if (response.ok) {
    attempt?.settle();
    if (outcome === "repeated") repeats.set(repeats.value + 1);
    return reply as T;
  }
  const { code, message } = reply as { code: string; message: string };
  const unsure = response.status >= 500 && (attempt?.again || code !== "unavailable");
  if (attempt?.guarded && unsure && code !== "internal_error") throw lost(attempt);
  // Being turned away at the door, as for a rate limit, says nothing of an earlier attempt.
  const judged = outcome === "first" || outcome === "repeated" || response.status === 409;
  if (judged || !(attempt?.again || unsure)) attempt?.settle();
  // Another tab may have signed out, or in as someone else.
  if (code === "unauthenticated" || code === "csrf_token") refresh().catch(() => {});
  throw new Refusal(code, message, response.status);
}

export const get = <T>(path: string) => request<T>("GET", path);
export const post = <T>(path: string, body: unknown = {}) => request<T>("POST", path, body);
export const remove = <T>(path: string) => request<T>("DELETE", path);

/** Give one of the engine's commands, and return its events. */
export async function act<Event = Record<string, unknown>>(action: string, fields: object) {
  return (await post<{ events: Event[] }>(`/actions/${action}`, fields)).events;
}

/** Ask again what the venue's rules are and who is signed in. */
export async function refresh(): Promise<void> {
  const [venue, current] = await Promise.all([
    get<Venue>("/venue"),
    get<Session | null>("/session"),
  ]);
  // Another venue now answers at this address, so nothing that the page holds is of use.
  if (loadedVenue.value && loadedVenue.value.name !== venue.name) location.reload();
  setClock(venue.time);
  loadedVenue.set(venue);
  if (JSON.stringify(current) !== JSON.stringify(session.value)) session.set(current);
}
