/** One counter's live book, tape and candles. Each keeps a bounded amount. */

import { useMemo } from "preact/hooks";
import { useChannel } from "../lib/feed";
import { get } from "../lib/http";
import { Store, useStore } from "../lib/store";
import type { Side } from "../lib/venue";
import { type Candle, toastError } from "../ui";
import { Book, type DepthMessage } from "./book";

const TAPE_TRADES = 50;
const CANDLES = 500;

/** A store, so that only the components that draw the book repaint with it. */
export function useBookStore(counter: string): Store<Book> {
  const book = useMemo(() => new Store(new Book()), [counter]);
  useChannel<DepthMessage>({ channel: "depth", counter }, (message) => {
    book.value.apply(message);
    book.touch();
    // A snapshot that fails would fail again, so only a failed update asks for another.
    return book.value.verified || message.type === "snapshot";
  });
  return book;
}

export interface Trade {
  trade_id: number;
  time: string;
  price: string;
  quantity: number;
  side: Side | null;
  reversed?: boolean;
}

type TradesMessage =
  | { type: "snapshot"; trades: Trade[] }
  | ({ type: "update" } & Trade)
  | { type: "reversal"; trade_id: number };

/** The latest trades, newest first. */
export function useTape(counter: string): Trade[] {
  const tape = useMemo(() => new Store<Trade[]>([]), [counter]);
  useChannel<TradesMessage>({ channel: "trades", counter }, (message) => {
    if (message.type === "snapshot") tape.value = [...message.trades].reverse();
    else if (message.type === "update") tape.value.unshift(message);
    else for (const trade of tape.value) trade.reversed ||= trade.trade_id === message.trade_id;
    tape.value.splice(TAPE_TRADES);
    tape.touch();
  });
  return useStore(tape);
}

export const INTERVALS = ["1m", "5m", "15m", "1h", "1d"] as const;
export type Interval = (typeof INTERVALS)[number];

interface CandlesMessage {
  type: "snapshot" | "update" | "revised";
  candle?: Candle | null;
}

function withCandle(candles: Candle[], candle: Candle): Candle[] {
  const last = candles.at(-1);
  if (last && last.start > candle.start) return candles;
  return [...(last?.start === candle.start ? candles.slice(0, -1) : candles), candle].slice(
    -CANDLES,
  );
}

/** Oldest first: the history, with the live candles laid over its end. */
export function useCandles(counter: string, interval: Interval): Candle[] {
  const state = useMemo(
    () => new Store({ history: [] as Candle[], live: [] as Candle[], version: 0, fetches: 0 }),
    [counter, interval],
  );

  async function fetchHistory() {
    const fetch = ++state.value.fetches;
    const path = `/counters/${counter}/candles?interval=${interval}&limit=${CANDLES}`;
    const { candles } = await get<{ candles: Candle[] }>(path);
    if (fetch !== state.value.fetches) return;
    state.set({ ...state.value, history: candles, version: state.value.version + 1 });
  }

  useChannel<CandlesMessage>({ channel: "candles", counter, interval }, ({ type, candle }) => {
    if (type !== "update") {
      state.value.live = [];
      fetchHistory().catch(toastError);
    }
    if (candle) state.value.live = withCandle(state.value.live, candle);
    state.value.version++;
    state.touch();
  });

  const { history, live, version } = useStore(state);
  return useMemo(() => live.reduce(withCandle, history), [state, version]);
}
