/** Every counter's summary, kept current by the `tickers` channel. */

import { subscribe } from "../lib/feed";
import { Store, useStore } from "../lib/store";
import type { Mode } from "../lib/venue";

export type Board = "main" | "odd_lot" | "buying_in";

export interface Ticker {
  counter: string;
  last_price: string | null;
  best_bid: string | null;
  best_ask: string | null;
  reference_price: string | null;
  previous_close: string | null;
  change: string | null;
  open: string | null;
  high: string | null;
  low: string | null;
  close: string | null;
  volume: number;
  turnover: string;
}

export interface Status {
  phase: string;
  label: string;
  mode: Mode;
  reason: string;
  next_phase: string | null;
  next_label: string | null;
  until: string | null;
  reference_price: string | null;
  lower: string | null;
  upper: string | null;
  dynamic_lower: string | null;
  dynamic_upper: string | null;
  auction_price: string | null;
  auction_quantity: number;
  auction_surplus: number;
}

export interface CorporateAction {
  kind: string;
  security: string;
  ex_date: string;
  before: number;
  after: number;
  issue_price: string;
}

export interface Summary extends Ticker {
  name: string;
  security: string;
  board: Board;
  lot: number;
  status: Status;
}

interface Tickers {
  type: "snapshot" | "update";
  counters: Summary[];
  removed?: string[];
}

/** Null until the first snapshot. */
export const counters = new Store<Map<string, Summary> | null>(null);

export function followCounters(): void {
  subscribe<Tickers>({ channel: "tickers", interval_ms: 250 }, (message) => {
    const known = message.type === "snapshot" || !counters.value ? new Map() : counters.value;
    for (const summary of message.counters) known.set(summary.counter, summary);
    for (const code of message.removed ?? []) known.delete(code);
    counters.value = known;
    counters.touch();
  });
}

/** The main board's counters. */
export function useSecurities(): Summary[] {
  return [...(useStore(counters)?.values() ?? [])].filter(({ board }) => board === "main");
}
