/** Small pieces that several of the market's pages show. */

import { useState } from "preact/hooks";
import { units } from "../lib/decimal";
import { words } from "../lib/format";
import { preference } from "../lib/preferences";
import { useStore } from "../lib/store";
import { Badge, Change, Chart, Field, Segmented, type Tone } from "../ui";
import { INTERVALS, type Interval, useCandles } from "./channels";
import { type Status, type Summary, type Ticker, useSecurities } from "./counters";

/** The last traded price, or before any trade the reference price. */
export function currentPrice(ticker: Ticker): string | null {
  return ticker.last_price ?? ticker.reference_price;
}

export function DayChange({ of: { change, last_price } }: { of: Ticker }) {
  const by = units(change ?? "0");
  return <Change by={by} from={change && last_price ? units(last_price) - by : 0n} />;
}

const MODE_TONES: Record<Status["mode"], Tone> = {
  continuous: "up",
  call: "accent",
  at_last: "accent",
  closed: "neutral",
};

export function PhaseBadge({ status: { phase, label, mode } }: { status: Status }) {
  return (
    <Badge tone={phase === "halted" ? "down" : MODE_TONES[mode]}>{label || words(phase)}</Badge>
  );
}

/** A search box, and the counters whose code or name has what was typed in it. */
export function useCounterSearch(onEnter?: (first: Summary) => void) {
  const [typed, setTyped] = useState("");
  const wanted = typed.trim().toLowerCase();
  const found = useSecurities().filter(({ counter, name }) =>
    `${counter} ${name}`.toLowerCase().includes(wanted),
  );
  const box = (
    <Field
      label="Search counters"
      placeholder="Search counters"
      type="search"
      bare
      value={typed}
      onValue={setTyped}
      onKeyDown={({ key }) => key === "Enter" && found[0] && onEnter?.(found[0])}
    />
  );
  const none = wanted ? `No counter matches “${typed.trim()}”.` : "No counter is listed yet.";
  return { box, found, none };
}

const interval = preference<Interval>("interval", "1m");

export function IntervalPicker() {
  return (
    <Segmented
      label="Candle length"
      choices={INTERVALS.map((each) => [each, each])}
      value={useStore(interval)}
      onValue={(chosen) => interval.set(chosen)}
    />
  );
}

export function PriceChart({ counter }: { counter: string }) {
  const length = useStore(interval);
  return (
    <Chart
      key={length}
      label={`Price and volume of ${counter}`}
      candles={useCandles(counter, length)}
      empty="The chart starts with the first trade."
    />
  );
}
