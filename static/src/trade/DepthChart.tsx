import { useState } from "preact/hooks";
import { price, shares } from "../lib/format";
import { type Store, useStore } from "../lib/store";
import type { Book } from "../market/book";
import { Empty, type Level } from "../ui";

const LEVELS = 100;

interface Step {
  price: string;
  /** The price as a float, only to place it. */
  at: number;
  total: number;
}

function steps(levels: Level[]): Step[] {
  let total = 0;
  return levels.slice(0, LEVELS).map(([text, quantity]) => {
    total += quantity;
    return { price: text, at: Number(text), total };
  });
}

/** How many shares could be bought or sold up to each price. */
export function DepthChart({ book }: { book: Store<Book> }) {
  const { bids, asks } = useStore(book);
  const [pointer, setPointer] = useState<number>();
  const [buys, sells] = [steps(bids.levels), steps(asks.levels)];
  const byPrice = [...buys, ...sells].sort((a, b) => a.at - b.at);
  const [lowest, highest] = [byPrice[0], byPrice.at(-1)];
  if (!lowest || !highest) return <Empty>The book is empty, so there is no depth to draw.</Empty>;

  // The best prices meet in the middle.
  const middle = ((buys[0] ?? lowest).at + (sells[0] ?? highest).at) / 2;
  const reach = 1.05 * Math.max(middle - lowest.at, highest.at - middle) || middle / 100;
  const [left, width] = [middle - reach, 2 * reach];
  const tallest = Math.max(...byPrice.map(({ total }) => total));
  const x = (at: number) => (100 * (at - left)) / width;
  const outline = (side: Step[], edge: number) =>
    side[0] &&
    `M${x(side[0].at)} 100${side.map(({ at, total }) => `H${x(at)}V${100 - (88 * total) / tallest}`).join("")}H${edge}V101H${x(side[0].at)}`;

  const pointed = pointer === undefined ? undefined : left + pointer * width;
  const buy = buys.findLast(({ at }) => pointed === undefined || at >= pointed);
  const sell = sells.findLast(({ at }) => pointed === undefined || at <= pointed);
  function point({ clientX, currentTarget }: PointerEvent) {
    const box = (currentTarget as Element).getBoundingClientRect();
    setPointer((clientX - box.left) / box.width);
  }

  return (
    <figure class="depth numeric" aria-label="Depth">
      <figcaption>
        <span class="up">
          {buy && `Buyers: ${shares(buy.total)} at ${price(buy.price)} or more`}
        </span>
        <span class="down">
          {sell && `Sellers: ${shares(sell.total)} at ${price(sell.price)} or less`}
        </span>
      </figcaption>
      <svg
        viewBox="0 0 100 100"
        preserveAspectRatio="none"
        aria-hidden="true"
        onPointerMove={point}
        onPointerLeave={() => setPointer(undefined)}
      >
        <path class="grid" d="M0 12H100M0 34H100M0 56H100M0 78H100" />
        <path class="up" d={outline(buys, -1)} />
        <path class="down" d={outline(sells, 101)} />
        {pointer !== undefined && <path class="muted" d={`M${100 * pointer} 0V100`} />}
      </svg>
      <div class="muted">
        <span>← Lower prices</span>
        <span>
          {price(buys[0]?.price)} | {price(sells[0]?.price)}
        </span>
        <span>Higher prices →</span>
      </div>
    </figure>
  );
}
