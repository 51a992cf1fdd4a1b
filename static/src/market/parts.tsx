/** Small pieces that several of the market's pages show. */

import { useState } from "preact/hooks";
import { units } from "../lib/decimal";
import { words } from "../lib/format";
import { Badge, Change, Field, type Tone } from "../ui";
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
