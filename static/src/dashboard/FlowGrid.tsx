/** Who sold to whom in a large group, where arrows would hide one another. */

import { count, price } from "../lib/format";
import { shortName } from "./labels";
import type { Edge } from "./types";

const [SIDE, LETTER, SMALLEST_CELL, LARGEST_CELL] = [560, 6.6, 15, 34];

/** A row for each seller and a column for each buyer, in one order: a chain shows as a diagonal. */
export function FlowGrid({ names, edges }: { names: string[]; edges: Edge[] }) {
  const cell = Math.max(SMALLEST_CELL, Math.min(LARGEST_CELL, SIDE / names.length));
  const margin = 12 + LETTER * Math.max(6, ...names.map((name) => shortName(name).length));
  const size = margin + cell * names.length + 1;
  const largest = Math.max(...edges.map(({ quantity }) => Number(quantity)));
  const from = (name: string) => margin + cell * names.indexOf(name);
  const lines = Array.from({ length: names.length + 1 }, (_, n) => margin + n * cell);
  return (
    <figure class="flow-grid">
      <svg
        viewBox={`0 0 ${size} ${size}`}
        width={size}
        role="img"
        aria-label={`Shares passing among ${names.join(", ")}`}
      >
        <path
          class="grid"
          d={lines.map((at) => `M${margin} ${at}H${size}M${at} ${margin}V${size}`).join("")}
        />
        {names.map((name) => (
          <g key={name}>
            <title>{name}</title>
            <text x={margin - 6} y={from(name) + cell / 2 + 4} text-anchor="end">
              {shortName(name)}
            </text>
            <text transform={`translate(${from(name) + cell / 2 + 4} ${margin - 6}) rotate(-90)`}>
              {shortName(name)}
            </text>
          </g>
        ))}
        {edges.map(({ seller, buyer, quantity, trades }) => (
          <rect
            key={`${seller} ${buyer}`}
            x={from(buyer) + 1}
            y={from(seller) + 1}
            width={cell - 2}
            height={cell - 2}
            fill-opacity={0.12 + (0.88 * Number(quantity)) / largest}
          >
            <title>
              {seller} sold {price(`${quantity}`)} to {buyer} in {count(trades)} trades
            </title>
          </rect>
        ))}
      </svg>
      <figcaption class="muted">
        Each row is a seller and each column a buyer. The strongest colour is {price(`${largest}`)}{" "}
        shares.
      </figcaption>
    </figure>
  );
}
