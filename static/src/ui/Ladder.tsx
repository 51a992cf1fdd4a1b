import type { ComponentChildren } from "preact";
import { units } from "../lib/decimal";
import { count, price } from "../lib/format";
import type { Side } from "../lib/venue";
import { Empty } from "./layout";

/** A price and the quantity at it, as on the wire. */
export type Level = readonly [string, number];

interface LadderProps {
  /** Each side has its best price first. */
  bids: readonly Level[];
  asks: readonly Level[];
  /** The best bid and ask, where the levels are groups of prices. */
  best?: readonly [Level | undefined, Level | undefined];
  /** A short tag beside a price, such as the viewer's own quantity there. */
  mark?: (side: Side, price: string) => string | undefined;
  onPick?: (price: string) => void;
  /** Shown between the sides, before the spread. */
  middle?: ComponentChildren;
  /** Fill the parent's height and scroll, instead of growing with the levels. */
  fill?: boolean;
}

const STEPS: Record<string, number> = { ArrowUp: -1, ArrowDown: 1 };

function total(levels: readonly Level[]): number {
  return levels.reduce((sum, [, quantity]) => sum + quantity, 0);
}

/** Each side is one tab stop, and the arrow keys move within it. */
function step(event: KeyboardEvent, side: Side): void {
  const by = (STEPS[event.key] ?? 0) * (side === "buy" ? 1 : -1);
  if (!by) return;
  event.preventDefault();
  const row = event.currentTarget as HTMLElement;
  ((by > 0 ? row.nextElementSibling : row.previousElementSibling) as HTMLElement | null)?.focus();
}

export function Ladder({ bids, asks, best, mark, onPick, middle, fill }: LadderProps) {
  const largest = Math.max(1, total(bids), total(asks));

  function rows(side: Side, levels: readonly Level[]) {
    if (!levels.length) return <Empty>No {side === "buy" ? "buyers" : "sellers"} yet</Empty>;
    let sum = 0;
    return levels.map(([at, quantity], rank) => {
      sum += quantity;
      const tag = mark?.(side, at);
      const style = { backgroundSize: `${Math.ceil((100 * sum) / largest)}% 22px` };
      const cells = (
        <>
          <span class={side === "buy" ? "up" : "down"}>
            <span class="unseen">{side === "buy" ? "Bid " : "Ask "}</span>
            {price(at)}
            {tag && <mark>{tag}</mark>}
          </span>
          <span>{count(quantity)}</span>
          <span class="muted">{count(sum)}</span>
        </>
      );
      return onPick ? (
        <button
          key={at}
          type="button"
          class="level"
          style={style}
          tabIndex={rank ? -1 : 0}
          onClick={() => onPick(at)}
          onKeyDown={(event) => step(event, side)}
        >
          {cells}
        </button>
      ) : (
        <div key={at} class="level" style={style}>
          {cells}
        </div>
      );
    });
  }

  const [bid, ask] = best ?? [bids[0], asks[0]];
  const spread = bid && ask ? units(ask[0]) - units(bid[0]) : null;
  return (
    <div class={fill ? "ladder" : "ladder whole"}>
      <div class="ladder-head">
        <span>Sellers ask</span>
        <span>Shares</span>
        <span>Total</span>
      </div>
      <div class="ladder-side asks">{rows("sell", asks)}</div>
      <div class="ladder-middle">
        <span>{middle}</span>
        <span class="muted">
          {spread !== null && spread <= 0n ? "Crossed" : `Spread ${price(spread)}`}
        </span>
      </div>
      <div class="ladder-side bids">{rows("buy", bids)}</div>
      <div class="ladder-head">
        <span>Buyers bid</span>
      </div>
    </div>
  );
}
