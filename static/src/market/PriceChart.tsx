/** A counter's candles, with moving averages and the viewer's own orders and fills. */

import { useMemo } from "preact/hooks";
import { account, accountVersion, type Fill } from "../account/state";
import { count, words } from "../lib/format";
import { useLoad } from "../lib/load";
import { preference } from "../lib/preferences";
import { useStore } from "../lib/store";
import { milliseconds } from "../lib/time";
import { type Candle, Chart, type Marker, type PriceLine, Segmented } from "../ui";
import { INTERVALS, type Interval, useCandles } from "./channels";

const AVERAGES = [7, 25];
const NO_AVERAGES: number[] = [];
const MARKED_FILLS = 200;
const MOST_LINES = 10;

const interval = preference<Interval>("interval", "1m");
const averaged = preference<"on" | "off">("averages", "on");

export function ChartChoices() {
  const on = useStore(averaged) === "on";
  return (
    <>
      <div class="segmented">
        <button
          type="button"
          aria-pressed={on}
          aria-label="MA, moving averages"
          title="Moving averages"
          onClick={() => averaged.set(on ? "off" : "on")}
        >
          MA
        </button>
      </div>
      <Segmented
        label="Candle length"
        choices={INTERVALS.map((each) => [each, each])}
        value={useStore(interval)}
        onValue={(chosen) => interval.set(chosen)}
      />
    </>
  );
}

/** One line for each side and price, of the newest orders. */
function useOrderLines(counter: string): PriceLine[] {
  const levels = new Map<string, PriceLine & { quantity: number }>();
  for (const order of useStore(account)?.orders.values() ?? []) {
    const { side, stop_price, status } = order;
    const price = stop_price ?? order.price;
    if (order.counter !== counter || !price) continue;
    const kind = `${words(side)}${stop_price ? " stop" : status === "held" ? " (held)" : ""}`;
    const quantity = order.remaining + (levels.get(kind + price)?.quantity ?? 0);
    levels.set(kind + price, { price, side, quantity, text: `${kind} ${count(quantity)}` });
  }
  const lines = [...levels.values()].slice(-MOST_LINES);
  return useMemo(() => lines, [JSON.stringify(lines)]);
}

/** One marker for each side of each candle. */
function fillMarkers(fills: Fill[], candles: Candle[]): Marker[] {
  const starts = candles.map(({ start }) => milliseconds(start));
  const totals = new Map<string, Marker & { quantity: number }>();
  for (const { time, side, reversed, ...fill } of fills) {
    const at = milliseconds(time);
    const index = starts.findLastIndex((start) => start <= at);
    if (reversed || index < 0) continue;
    const quantity = fill.quantity + (totals.get(side + index)?.quantity ?? 0);
    const [verb, tone] = side === "buy" ? (["Bought", "up"] as const) : (["Sold", "down"] as const);
    totals.set(side + index, { time, side, tone, quantity, text: `${verb} ${count(quantity)}` });
  }
  return [...totals.values()];
}

export function PriceChart({ counter }: { counter: string }) {
  const length = useStore(interval);
  const candles = useCandles(counter, length);
  const path = useStore(account) && `/fills?counter=${counter}&limit=${MARKED_FILLS}`;
  const fills = useLoad<{ items: Fill[] }>(path, useStore(accountVersion)).data;
  const markers = useMemo(
    () => fillMarkers(fills?.items ?? [], candles),
    [fills, candles.length, candles.at(-1)?.start],
  );
  return (
    <Chart
      key={length}
      label={`Price and volume of ${counter}`}
      candles={candles}
      markers={markers}
      lines={useOrderLines(counter)}
      averages={useStore(averaged) === "on" ? AVERAGES : NO_AVERAGES}
      empty="The chart starts with the first trade."
    />
  );
}
