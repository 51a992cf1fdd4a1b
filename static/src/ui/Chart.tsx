import {
  type AutoscaleInfo,
  CandlestickSeries,
  createChart,
  createSeriesMarkers,
  HistogramSeries,
  type IPriceLine,
  type ISeriesApi,
  LineSeries,
  LineStyle,
  TickMarkType,
  type UTCTimestamp,
} from "lightweight-charts";
import { useEffect, useRef, useState } from "preact/hooks";
import { divide, units } from "../lib/decimal";
import { count, price } from "../lib/format";
import { theme, token } from "../lib/preferences";
import { useStore } from "../lib/store";
import { dateTime, dayAndMonth, milliseconds, minuteOfDay, timeOfDay } from "../lib/time";
import { venue } from "../lib/venue";
import { Empty, type Tone } from "./layout";

export interface Candle {
  start: string;
  open: string;
  high: string;
  low: string;
  close: string;
  volume: number;
}

export interface Marker {
  time: string;
  text?: string;
  tone?: Exclude<Tone, "neutral">;
  /** "buy" is an arrow from below, "sell" one from above, and neither a dot. */
  side?: "buy" | "sell";
}

/** A level across the chart, such as one of the viewer's orders. */
export interface PriceLine {
  price: string;
  side: "buy" | "sell";
  text: string;
}

interface ChartProps {
  label: string;
  /** Oldest first. Pass a new array to repaint, keeping the objects of unchanged candles. */
  candles: readonly Candle[];
  markers?: readonly Marker[];
  lines?: readonly PriceLine[];
  /** How many candles each moving average of the close spans. At most two are told apart. */
  averages?: readonly number[];
  /** Show every candle, instead of following the newest. */
  fit?: boolean;
  empty?: string;
}

const LEAST_TICKS_SHOWN = 12;
const AVERAGE_TONES = ["warn", "accent"] as const;

const seconds = (time: string) => Math.floor(milliseconds(time) / 1000) as UTCTimestamp;

function tickLabel(time: number, kind: TickMarkType): string {
  if (kind === TickMarkType.TimeWithSeconds) return timeOfDay(time * 1000);
  return (kind === TickMarkType.Time ? minuteOfDay : dayAndMonth)(time * 1000);
}

function tickAt(value: number): number {
  return Number(venue().orders.ticks.findLast((band) => Number(band.from) <= value)?.tick);
}

/** The axis is marked in round steps, no finer than prices near `value` can be. */
function axisFormat(value: number) {
  const { decimals, shown_decimals } = venue().money;
  const digits = { minimumFractionDigits: shown_decimals, maximumFractionDigits: decimals };
  const { format } = new Intl.NumberFormat("en", digits);
  const minMove = Number(`1e${Math.floor(Math.log10(tickAt(value)))}`);
  return { type: "custom", minMove, formatter: format } as const;
}

/** The library's chart. Its floats only place pixels: the legend shows the wire's own strings. */
class Plot {
  readonly chart;
  private readonly prices;
  private readonly volumes;
  private readonly marks;
  private readonly colours = { up: token("up"), down: token("down") };
  private drawn: readonly Candle[] = [];
  private lines: IPriceLine[] = [];
  private averages: ISeriesApi<"Line">[] = [];

  constructor(private readonly element: HTMLElement) {
    const line = { color: token("line") };
    this.chart = createChart(element, {
      autoSize: true,
      layout: {
        background: { color: token("panel") },
        textColor: token("muted"),
        fontFamily: token("font"),
        fontSize: 11,
        // The logo needs an inline style sheet, so the attribution is in the page's footer.
        attributionLogo: false,
      },
      grid: { vertLines: { visible: false }, horzLines: line },
      rightPriceScale: { borderVisible: false, scaleMargins: { top: 0.08, bottom: 0.22 } },
      timeScale: {
        borderColor: line.color,
        timeVisible: true,
        secondsVisible: false,
        maxBarSpacing: 28,
        rightOffset: 3,
        tickMarkFormatter: tickLabel,
      },
      handleScroll: { vertTouchDrag: false },
      localization: { locale: "en-GB", timeFormatter: (time: number) => dateTime(time * 1000) },
    });
    const { up, down } = this.colours;
    // Rising candles are hollow, so that direction does not rest on colour.
    this.prices = this.chart.addSeries(CandlestickSeries, {
      upColor: token("panel"),
      borderUpColor: up,
      wickUpColor: up,
      downColor: down,
      borderDownColor: down,
      wickDownColor: down,
      priceLineColor: token("accent-fill"),
      // Otherwise a move of one tick on a quiet counter would fill the chart.
      autoscaleInfoProvider: (usual: () => AutoscaleInfo | null) => {
        const range = usual()?.priceRange;
        if (!range) return null;
        const { minValue, maxValue } = range;
        const extra = Math.max(0, LEAST_TICKS_SHOWN * tickAt(maxValue) - (maxValue - minValue)) / 2;
        // A line that is near comes into view. A far one would flatten the candles.
        const reach = maxValue - minValue + 3 * extra;
        const near = this.lines
          .map((line) => line.options().price)
          .filter((at) => at > minValue - reach && at < maxValue + reach);
        const priceRange = {
          minValue: Math.max(0, Math.min(minValue - extra, ...near)),
          maxValue: Math.max(maxValue + extra, ...near),
        };
        return { ...usual(), priceRange };
      },
    });
    this.volumes = this.chart.addSeries(HistogramSeries, {
      priceScaleId: "",
      priceFormat: { type: "volume" },
      lastValueVisible: false,
      priceLineVisible: false,
    });
    this.volumes.priceScale().applyOptions({ scaleMargins: { top: 0.84, bottom: 0 } });
    this.marks = createSeriesMarkers(this.prices);
  }

  draw(candles: readonly Candle[]): void {
    const bar = (candle: Candle) => ({
      time: seconds(candle.start),
      open: Number(candle.open),
      high: Number(candle.high),
      low: Number(candle.low),
      close: Number(candle.close),
    });
    const volume = (candle: Candle) => ({
      time: seconds(candle.start),
      value: candle.volume,
      color: `${this.colours[Number(candle.close) < Number(candle.open) ? "down" : "up"]}55`,
    });
    const last = this.drawn.length - 1;
    const onlyTheEndChanged =
      last >= 0 &&
      candles[last]?.start === this.drawn[last]?.start &&
      this.drawn.every((candle, index) => index === last || candle === candles[index]);
    if (onlyTheEndChanged) {
      for (const candle of candles.slice(last)) {
        this.prices.update(bar(candle));
        this.volumes.update(volume(candle));
      }
    } else {
      this.prices.applyOptions({ priceFormat: axisFormat(Number(candles.at(-1)?.close ?? 0)) });
      this.prices.setData(candles.map(bar));
      this.volumes.setData(candles.map(volume));
      // A few candles are drawn wide, until the history has come.
      if (last <= 0) {
        const scale = this.chart.timeScale();
        const room = this.element.clientWidth / (candles.length + 8);
        scale.applyOptions({ barSpacing: Math.min(24, Math.max(9, room)) });
      }
    }
    this.drawn = candles;
  }

  rule(lines: readonly PriceLine[]): void {
    for (const line of this.lines) this.prices.removePriceLine(line);
    this.lines = lines.map(({ price: at, side, text }) =>
      this.prices.createPriceLine({
        price: Number(at),
        title: text,
        color: token(side === "buy" ? "up-fill" : "down-fill"),
        lineStyle: LineStyle.Dashed,
      }),
    );
    // Setting an option has the scale worked out again.
    this.prices.applyOptions({});
  }

  average(spans: readonly number[]): void {
    for (const series of this.averages.splice(spans.length)) this.chart.removeSeries(series);
    const closes = this.drawn.map(({ close }) => Number(close));
    spans.forEach((span, n) => {
      this.averages[n] ??= this.chart.addSeries(LineSeries, {
        color: token(AVERAGE_TONES[n] ?? "muted"),
        lineWidth: 1,
        lastValueVisible: false,
        priceLineVisible: false,
        crosshairMarkerVisible: false,
      });
      let sum = 0;
      const points = this.drawn.map(({ start }, index) => {
        sum += (closes[index] ?? 0) - (closes[index - span] ?? 0);
        return { time: seconds(start), value: sum / span };
      });
      this.averages[n].setData(points.slice(span - 1));
    });
  }

  mark(markers: readonly Marker[]): void {
    const placed = markers.map(({ time, text, tone = "accent", side }) => {
      const candle = this.drawn.findLast((each) => seconds(each.start) <= seconds(time));
      return {
        time: seconds((candle ?? this.drawn[0])?.start ?? time),
        text,
        color: token(tone),
        position: side === "buy" ? "belowBar" : "aboveBar",
        shape: side === "buy" ? "arrowUp" : side === "sell" ? "arrowDown" : "circle",
      } as const;
    });
    this.marks.setMarkers(placed.sort((a, b) => a.time - b.time));
  }
}

/** Candles with volume. It fills its parent's height, and is at least 300px high. */
export function Chart(props: ChartProps) {
  const { label, candles, markers, lines, averages, fit, empty = "No trades yet." } = props;
  const element = useRef<HTMLDivElement | null>(null);
  const [plot, setPlot] = useState<Plot>();
  const [pointedAt, setPointedAt] = useState<unknown>();
  const colours = useStore(theme);

  useEffect(() => {
    if (!element.current) return;
    const created = new Plot(element.current);
    created.chart.subscribeCrosshairMove(({ time }) => setPointedAt(time));
    setPlot(created);
    return () => created.chart.remove();
  }, [colours]);

  useEffect(() => {
    plot?.draw(candles);
    if (averages) plot?.average(averages);
    if (markers) plot?.mark(markers);
    if (fit) plot?.chart.timeScale().fitContent();
  }, [plot, candles, markers, averages, fit]);

  useEffect(() => lines && plot?.rule(lines), [plot, lines]);

  const pointed = pointedAt && candles.find((each) => seconds(each.start) === pointedAt);
  const shown = pointed || candles.at(-1);
  return (
    <figure class="chart" aria-label={label}>
      {shown ? <Legend candle={shown as Candle} /> : <Empty>{empty}</Empty>}
      {shown && averages && <Averages {...{ candles, averages }} upTo={shown as Candle} />}
      <div class="chart-canvas" ref={element} aria-hidden="true" />
      {lines && markers && (
        <p class="unseen">
          {[
            ...lines.map(({ text, price: at }) => `Your order: ${text} at ${price(at)}.`),
            ...markers.map(({ text, time }) => `${text} on ${dateTime(time)}.`),
          ].join(" ")}
        </p>
      )}
    </figure>
  );
}

function Averages(props: {
  candles: readonly Candle[];
  averages: readonly number[];
  upTo: Candle;
}) {
  const end = props.candles.indexOf(props.upTo) + 1;
  return (
    <div class="chart-averages numeric">
      {props.averages.map((span, n) => {
        if (end < span) return null;
        const sum = props.candles
          .slice(end - span, end)
          .reduce((all, each) => all + units(each.close), 0n);
        return (
          <span key={span} class={AVERAGE_TONES[n]}>
            MA {span}: {price(divide(sum, BigInt(span)))}
          </span>
        );
      })}
    </div>
  );
}

function Legend({ candle }: { candle: Candle }) {
  const figures = {
    Open: price(candle.open),
    High: price(candle.high),
    Low: price(candle.low),
    Close: price(candle.close),
    Volume: count(candle.volume),
  };
  return (
    <figcaption class="chart-legend numeric">
      {Object.entries(figures).map(([name, figure]) => (
        <span key={name}>
          <span class="muted">{name}</span> {figure}
        </span>
      ))}
    </figcaption>
  );
}
