/** Traded prices on a true time axis, with each cited order and trade where it happened. */

import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { price } from "../lib/format";
import { dayAndMonth, milliseconds, minuteOfDay, timeOfDay } from "../lib/time";
import { venue } from "../lib/venue";
import type { Evidence, OrderEvidence, Prices } from "./types";

/** In milliseconds. */
export interface Span {
  start: number;
  end: number;
}

/** What is drawn over the prices. An order that was not withdrawn has not `ended`. */
export interface Marks extends Pick<Evidence, "trades" | "disclosures"> {
  orders: (Omit<OrderEvidence, "ended"> & { ended: string | null })[];
  episodes: { start: string; end: string }[];
  raised?: string;
}

const HEIGHT = 280;
const [LEFT, RIGHT, TOP] = [14, 66, 22];
const [PRICE_FLOOR, VOLUME_TOP, FLOOR] = [206, 220, 256];
const DAY_MS = 86_400_000;

const SHAPES = {
  trade: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  buy: "M0-5 5 4H-5Z",
  sell: "M0 5 5-4H-5Z",
  own: "M-4-4H4V4H-4Z",
  ended: "M-3.5-3.5 3.5 3.5M-3.5 3.5 3.5-3.5",
  disclosure: "M0-6 6 0 0 6-6 0Z",
};

type Shape = keyof typeof SHAPES;

function Mark({ shape, x, y, title }: { shape: Shape; x: number; y: number; title?: string }) {
  return (
    <path class={`mark-${shape}`} d={SHAPES[shape]} transform={`translate(${x} ${y})`}>
      {title && <title>{title}</title>}
    </path>
  );
}

function useWidth() {
  const element = useRef<HTMLElement | null>(null);
  const [width, setWidth] = useState(600);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([box]) => box && setWidth(box.contentRect.width));
    if (element.current) observer.observe(element.current);
    return () => observer.disconnect();
  }, []);
  return [element, width] as const;
}

/** A range with a little room around the prices, and round values to label within it. */
function priceAxis(values: number[]) {
  const tick = Number(venue().orders.ticks[0]?.tick);
  const [least, most] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const room = Math.max((most - least) * 0.08, tick);
  const [low, high] = [least - room, most + room];
  const rough = Math.max((high - low) / 7, 10 ** -venue().money.decimals);
  const power = 10 ** Math.floor(Math.log10(rough));
  const gap = power * ([1, 2, 5].find((times) => times * power >= rough) ?? 10);
  const digits = Math.max(venue().money.shown_decimals, -Math.floor(Math.log10(gap)));
  const labels = [];
  for (let n = Math.ceil(low / gap); values.length && n * gap <= high; n++) {
    labels.push((n * gap).toFixed(digits));
  }
  return { low, high, labels };
}

function timeLabel(time: number, { start, end }: Span): string {
  return end - start < DAY_MS / 2 ? timeOfDay(time) : `${dayAndMonth(time)} ${minuteOfDay(time)}`;
}

interface ChartProps {
  counter: string;
  marks: Marks;
  prices: Prices;
  span: Span;
  /** The replay's time. */
  at?: number;
  onSeek?: (time: number) => void;
}

/** Floats only place pixels here. The tables below give the same marks exactly, and by keyboard. */
export function EvidenceChart({ counter, marks, prices, span, at, onSeek }: ChartProps) {
  const { before, points } = prices;
  const [element, width] = useWidth();
  const { trades, orders, disclosures, episodes, raised } = marks;
  const edge = width - RIGHT;
  const quoted = [
    ...points.flatMap((p) => [p.low, p.high]),
    ...[...trades, ...orders].map((row) => row.price),
  ];
  const { low, high, labels } = priceAxis((before ? [before, ...quoted] : quoted).map(Number));
  const x = (time: string | number) => {
    const share = (milliseconds(time) - span.start) / (span.end - span.start);
    return LEFT + Math.max(0, Math.min(1, share)) * (edge - LEFT);
  };
  const y = (value: string) =>
    PRICE_FLOOR - ((Number(value) - low) / (high - low)) * (PRICE_FLOOR - TOP);

  const [first] = points;
  const opening = before ? `M${LEFT} ${y(before)}` : first && `M${x(first.time)} ${y(first.price)}`;
  const moves = points.map((p) => `H${x(p.time)}V${y(p.low)}V${y(p.high)}V${y(p.price)}`);
  const largest = Math.max(...points.map((p) => p.quantity));
  const bars = points.map(
    (p) => `M${x(p.time)} ${FLOOR}v${-1 - (p.quantity / largest) * (FLOOR - VOLUME_TOP)}`,
  );
  const parts = Math.max(2, Math.floor(width / 170));
  const times = Array.from(
    { length: parts },
    (_, n) => span.start + ((n + 0.5) / parts) * (span.end - span.start),
  );
  const news = disclosures.filter(({ time }) => milliseconds(time) >= span.start);
  const seek = (event: PointerEvent) => {
    const left = (event.currentTarget as Element).getBoundingClientRect().left;
    const share = Math.max(0, Math.min(1, (event.clientX - left - LEFT) / (edge - LEFT)));
    onSeek?.(span.start + share * (span.end - span.start));
  };

  const key: [Shape, string, boolean][] = [
    ["trade", "Cited trade", trades.length > 0],
    ["buy", "Cited bid", orders.some(({ side }) => side === "buy")],
    ["sell", "Cited ask", orders.some(({ side }) => side === "sell")],
    ["own", "Attempted self-trade", orders.some(({ side }) => !side)],
    ["ended", "Withdrawn", orders.some(({ side, ended }) => side && ended)],
    ["disclosure", "Disclosure", news.length > 0],
  ];
  const summary = `Prices of ${counter} with ${trades.length} cited trades and ${orders.length} cited orders`;
  return (
    <figure class="evidence-chart" ref={element}>
      <svg
        width={width}
        height={HEIGHT}
        viewBox={`0 0 ${width} ${HEIGHT}`}
        role="img"
        aria-label={summary}
        onPointerUp={seek}
      >
        {episodes.map(({ start, end }, index) => (
          <rect
            key={index}
            class="episode"
            x={x(start)}
            width={Math.max(2, x(end) - x(start))}
            y={TOP - 4}
            height={FLOOR - TOP + 4}
          />
        ))}
        {labels.map((label) => (
          <g key={label}>
            <path class="grid" d={`M${LEFT} ${y(label)}H${edge}`} />
            <text x={edge + 8} y={y(label) + 4}>
              {price(label)}
            </text>
          </g>
        ))}
        {times.map((time) => (
          <text key={time} x={x(time)} y={HEIGHT - 7} text-anchor="middle">
            {timeLabel(time, span)}
          </text>
        ))}
        <text x={edge + 8} y={FLOOR}>
          Volume
        </text>
        <path class="volume" d={bars.join("")} />
        {opening && <path class="price" d={`${opening}${moves.join("")}H${edge}`} />}
        {raised && (
          <>
            <path class="raised" d={`M${x(raised)} ${TOP - 4}V${FLOOR}`} />
            <text x={x(raised)} y={TOP - 9} text-anchor="middle">
              Raised
            </text>
          </>
        )}
        {orders.map((order) => (
          <g key={order.order_id}>
            <path
              class="life"
              d={`M${x(order.time)} ${y(order.price)}H${x(order.ended ?? order.time)}`}
            />
            {order.side && order.ended && (
              <Mark shape="ended" x={x(order.ended)} y={y(order.price)} />
            )}
            <Mark
              shape={order.side ?? "own"}
              x={x(order.time)}
              y={y(order.price)}
              title={`${order.account}: ${order.side ?? "self-trade of"} ${order.quantity} at ${order.price}`}
            />
          </g>
        ))}
        {trades.map((trade) => (
          <Mark
            key={trade.trade_id}
            shape="trade"
            x={x(trade.time)}
            y={y(trade.price)}
            title={`${trade.seller} to ${trade.buyer}: ${trade.quantity} at ${trade.price}`}
          />
        ))}
        {news.map(({ time, title }) => (
          <Mark key={time} shape="disclosure" x={x(time)} y={TOP + 6} title={title} />
        ))}
        {at !== undefined && <path class="cursor" d={`M${x(at)} ${TOP - 4}V${FLOOR}`} />}
      </svg>
      <figcaption class="row muted">
        {episodes.length > 0 && (
          <span>
            <i class="episode" /> Episode
          </span>
        )}
        {key.map(
          ([shape, text, shown]) =>
            shown && (
              <span key={shape}>
                <svg width={14} height={14} aria-hidden="true">
                  <Mark shape={shape} x={7} y={7} />
                </svg>
                {text}
              </span>
            ),
        )}
      </figcaption>
    </figure>
  );
}
