/** The one websocket. It reconnects by itself, and replaces any subscription that has a gap. */

import { useEffect, useRef } from "preact/hooks";
import { refresh } from "./http";
import { session } from "./session";
import { Store } from "./store";
import { setClock } from "./time";
import { venue } from "./venue";

const HEARTBEAT_MS = 500;
/** After this long without a frame the figures are marked stale, and later the link is dropped. */
const STALE_MS = 2000;
const DEAD_MS = 8000;
const LONGEST_RETRY_MS = 4000;

export interface Topic {
  channel: string;
  counter?: string;
  interval?: string;
  interval_ms?: number;
}

interface Message extends Topic {
  type: string;
  seq?: number;
  prev_seq?: number;
}

interface Heartbeat {
  time: string;
  available: boolean;
  positions: (Topic & { seq: number })[];
}

/** Return false if the message does not fit what came before, to get a new snapshot. */
type Listener<M> = (message: M) => unknown;

interface Subscription {
  topic: Topic;
  listeners: Set<Listener<never>>;
  /** Null while a snapshot is awaited. */
  seq: number | null;
}

/** "paused" means that the feed is live but the venue cannot take orders. */
export type Link = "connecting" | "live" | "paused" | "stale";

export const link = new Store<Link>("connecting");
/** Counts the reconnections, after each of which whatever came over HTTP is fetched again. */
export const reconnections = new Store(0);

const subscriptions = new Map<string, Subscription>();
let socket: WebSocket | null = null;
let lastFrameAt = 0;
let failures = 0;
/** When the server last refused a request, or 0. */
let refused = 0;
let retry: ReturnType<typeof setTimeout> | undefined;

function keyOf({ channel, counter, interval }: Topic): string {
  return `${channel} ${counter ?? ""} ${interval ?? ""}`;
}

function setLink(state: Link): void {
  if (link.value !== state) link.set(state);
}

function send(request: object): void {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(request));
}

function askForSnapshot(subscription: Subscription): void {
  subscription.seq = null;
  send({ op: "subscribe", ...subscription.topic });
}

function onHeartbeat({ time, available, positions }: Heartbeat): void {
  setClock(time);
  setLink(available ? "live" : "paused");
  failures = 0;
  for (const position of positions) {
    const subscription = subscriptions.get(keyOf(position));
    if (subscription && subscription.seq !== null && subscription.seq !== position.seq) {
      askForSnapshot(subscription);
    }
  }
  // A request that was refused, say for its rate or for a counter not yet listed, is made again.
  if (refused && performance.now() - refused > LONGEST_RETRY_MS) {
    refused = 0;
    for (const each of subscriptions.values()) if (each.seq === null) askForSnapshot(each);
  }
}

function receive(message: Message): void {
  if (message.type === "error") refused = performance.now();
  if (message.type === "heartbeat") onHeartbeat(message as unknown as Heartbeat);
  const subscription = subscriptions.get(keyOf(message));
  if (!subscription || message.seq === undefined) return;
  if (message.type !== "snapshot") {
    if (subscription.seq === null) return;
    if (message.prev_seq !== subscription.seq) {
      askForSnapshot(subscription);
      return;
    }
  }
  subscription.seq = message.seq;
  for (const listener of subscription.listeners) {
    if (listener(message as never) === false) askForSnapshot(subscription);
  }
}

function drop(): void {
  clearTimeout(retry);
  if (!socket) return;
  socket.onopen = socket.onmessage = socket.onclose = null;
  socket.close();
  socket = null;
}

function reconnectSoon(): void {
  drop();
  setLink("stale");
  const delayMs = Math.min(LONGEST_RETRY_MS, 250 * 2 ** failures++) * (0.5 + Math.random() / 2);
  // The session may have ended, and the rules may have changed with a restart.
  retry = setTimeout(() => refresh().then(connect, reconnectSoon), delayMs);
}

function connect(): void {
  drop();
  if (session.value ? session.value.must_enrol : venue().private_market_data) {
    setLink("connecting");
    return;
  }
  lastFrameAt = performance.now();
  socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/ws/v1`);
  socket.onopen = () => {
    for (const subscription of subscriptions.values()) askForSnapshot(subscription);
    // Last, so that the first heartbeat, which ends the stale marking, follows the snapshots.
    send({ op: "subscribe", channel: "heartbeat", interval_ms: HEARTBEAT_MS });
    if (link.value === "stale") reconnections.set(reconnections.value + 1);
  };
  socket.onmessage = ({ data }) => {
    lastFrameAt = performance.now();
    for (const message of JSON.parse(data)) receive(message);
  };
  socket.onclose = reconnectSoon;
}

function watchSilence(): void {
  const silenceMs = performance.now() - lastFrameAt;
  if (socket && silenceMs > DEAD_MS) reconnectSoon();
  else if (socket && silenceMs > STALE_MS) setLink("stale");
}

export function startFeed(): void {
  connect();
  session.listen(connect);
  setInterval(watchSilence, HEARTBEAT_MS / 2);
  addEventListener("offline", () => setLink("stale"));
}

/** The listener gets a snapshot, at first and after any gap, and then each update in order. */
export function subscribe<M>(topic: Topic, listener: Listener<M>): () => void {
  const key = keyOf(topic);
  const subscription = subscriptions.get(key) ?? { topic, listeners: new Set(), seq: null };
  subscriptions.set(key, subscription);
  subscription.listeners.add(listener);
  askForSnapshot(subscription);
  return () => {
    subscription.listeners.delete(listener);
    if (subscription.listeners.size) return;
    subscriptions.delete(key);
    send({ op: "unsubscribe", ...topic, interval_ms: undefined });
  };
}

/** Subscribe for as long as the component is shown. */
export function useChannel<M>(topic: Topic, listener: Listener<M>): void {
  const latest = useRef(listener);
  latest.current = listener;
  useEffect(() => subscribe<M>(topic, (message) => latest.current(message)), [keyOf(topic)]);
}
