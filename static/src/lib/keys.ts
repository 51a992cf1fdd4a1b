/**
 * The `Idempotency-Key` of each change. It is kept, even across a reload, until the venue has
 * answered, so sending the same change again can only fetch its first outcome.
 */

import { preference } from "./preferences";
import { session } from "./session";

/** These only read, or carry a password, which must not be stored. Each attempt is a new one. */
const UNGUARDED =
  /^\/(session|setup|password|totp|keys)\b|\/(preview|columns|evidence)\b|[?&]dry_run=true/;

const unanswered = preference<string>("unanswered-keys", "{}", "sessionStorage");

export interface Attempt {
  key: string;
  guarded: boolean;
  /** Whether the same change was sent before, and is still without an answer. */
  again: boolean;
  /** Once the outcome is known, the same change is a new one. */
  settle: () => void;
}

export function randomId(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `web-${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

export function attemptAt(method: string, path: string, body: unknown): Attempt {
  if (UNGUARDED.test(path)) return { key: randomId(), guarded: false, again: false, settle() {} };
  const content = body instanceof File ? [body.name, body.size, body.lastModified] : body;
  const change = JSON.stringify([session.value?.account, method, path, content]);
  const keys = (): Record<string, string> => JSON.parse(unanswered.value);
  const earlier = keys()[change];
  const key = earlier ?? randomId();
  const keep = (kept?: string) => unanswered.set(JSON.stringify({ ...keys(), [change]: kept }));
  keep(key);
  const settle = () => {
    if (keys()[change] === key) keep(undefined);
  };
  return { key, guarded: true, again: earlier !== undefined, settle };
}
