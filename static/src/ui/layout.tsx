import type { ComponentChildren } from "preact";
import { useEffect } from "preact/hooks";
import { NONE, percent } from "../lib/format";
import { dateTime, type Moment, milliseconds } from "../lib/time";
import { Icon } from "./Icon";

export type Tone = "neutral" | "accent" | "up" | "down" | "warn";

interface Parent {
  children?: ComponentChildren;
}

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Kaunter`;
  }, [title]);
}

interface PageProps extends Parent {
  title: string;
  lead?: ComponentChildren;
  actions?: ComponentChildren;
  width?: "narrow" | "wide";
}

export function Page({ title, lead, actions, width, children }: PageProps) {
  useTitle(title);
  return (
    <div class={`page stack ${width ?? ""}`}>
      <header>
        <div>
          <h1>{title}</h1>
          {lead && <p>{lead}</p>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </header>
      {children}
    </div>
  );
}

interface PanelProps extends Parent {
  title?: string;
  actions?: ComponentChildren;
  /** No padding: for a table, tabs, a chart or a ladder. */
  flush?: boolean;
  class?: string;
}

export function Panel({ title, actions, flush, class: extra, children }: PanelProps) {
  return (
    <section class={`panel ${extra ?? ""}`} aria-label={title}>
      {title && (
        <header>
          <h2>{title}</h2>
          {actions && <div class="row">{actions}</div>}
        </header>
      )}
      {flush ? children : <div class="panel-body stack">{children}</div>}
    </section>
  );
}

export function Badge({ tone = "neutral", children }: Parent & { tone?: Tone }) {
  return <span class={`badge tone-${tone}`}>{children}</span>;
}

/** A sentence set apart. With the tone "down" it is an error, which screen readers announce. */
export function Banner({ tone = "accent", children }: Parent & { tone?: Tone }) {
  const bad = tone === "down" || tone === "warn";
  return (
    <div class={`banner tone-${tone}`} role={tone === "down" ? "alert" : undefined}>
      <Icon name={bad ? "warning" : tone === "up" ? "check" : "info"} />
      <div>{children}</div>
    </div>
  );
}

export function Empty({ children }: Parent) {
  return <p class="empty">{children}</p>;
}

/** A name and its value. Anything false is left out, so `shown && [name, value]` works. */
export type Fact = readonly [string, ComponentChildren] | false | null | undefined;

/** Names and values: in lines, or with the look "stats" as large tiles. */
export function Facts({ items, look = "facts" }: { items: Fact[]; look?: string }) {
  return (
    <dl class={look}>
      {items.map(
        (item) =>
          item && (
            <div key={item[0]}>
              <dt>{item[0]}</dt>
              <dd>{item[1]}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

export function When({ time }: { time: Moment | null | undefined }) {
  if (time === null || time === undefined) return NONE;
  return <time dateTime={new Date(milliseconds(time)).toISOString()}>{dateTime(time)}</time>;
}

/** A rise or fall as a percentage, told by its sign as well as its colour. */
export function Change({ by, from }: { by: bigint; from: bigint }) {
  if (from <= 0n) return <span class="muted">{NONE}</span>;
  const [tone, sign] = by > 0n ? ["up", "+"] : by < 0n ? ["down", "−"] : ["muted", ""];
  return <span class={`numeric ${tone}`}>{sign + percent(by, from)}</span>;
}
