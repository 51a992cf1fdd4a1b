/** The thresholds in force, each with a field for another value to try. */

import { useState } from "preact/hooks";
import { plural, words } from "../../lib/format";
import { post, withQuery } from "../../lib/http";
import { usePages } from "../../lib/load";
import { navigate } from "../../lib/router";
import { Store, useStore } from "../../lib/store";
import { Badge, Button, Field, Form, Loaded, More, Panel, Select } from "../../ui";
import { BASE } from "../labels";
import { useChanges, useLive } from "../live";
import { ALWAYS, ends, PeriodFields } from "../period";
import { Trail } from "../Trail";
import type { Activity } from "../types";
import { BacktestList, nameOf, shownValue, type Value } from "./Backtest";
import { Outcomes } from "./Outcomes";

interface Threshold {
  key: string;
  value: Value;
  configured: Value;
  origin: string;
  about: string;
  schema: { type?: string; format?: string; enum?: string[] };
}

/** What has been typed, by key. It is kept while an analyst reads a result and comes back. */
const trying = new Store<Record<string, string>>({});

const sectionOf = ({ key }: Threshold) => key.split(".").slice(0, -1).join(" ");

/** What cannot be converted is sent as it is, for the server to refuse in its own words. */
function wireValue({ schema: { type, format } }: Threshold, text: string): Value {
  if (type === "boolean") return text === "on";
  if (format === "percentage") return `${text.replace(/\s*%$/, "")}%`;
  const numeric = (type === "integer" || type === "number") && /^-?(\d+\.?\d*|\.\d+)$/.test(text);
  return numeric ? Number(text) : text;
}

function changesOf(thresholds: Threshold[], typed: Record<string, string>) {
  const changes: Record<string, Value> = {};
  for (const each of thresholds) {
    const text = typed[each.key]?.trim();
    const value = text ? wireValue(each, text) : each.value;
    if (value !== each.value) changes[each.key] = value === each.configured ? null : value;
  }
  return changes;
}

export function Thresholds() {
  const loading = useLive<Threshold[]>("/surveillance/thresholds");
  const adopted = usePages<Activity>(
    withQuery("/surveillance/trail", { action: "adopt_thresholds" }),
    useChanges(),
  );
  return (
    <>
      <Outcomes />
      <Loaded of={loading}>
        {(thresholds) => (
          <div class="workspace tuning">
            <div class="stack">
              {[...new Set(thresholds.map(sectionOf))].map((section) => (
                <Panel key={section} title={words(section || "general")} flush>
                  {thresholds
                    .filter((each) => sectionOf(each) === section)
                    .map((each) => (
                      <Row key={each.key} of={each} />
                    ))}
                </Panel>
              ))}
            </div>
            <div class="stack">
              <Trial thresholds={thresholds} />
              <BacktestList />
              <Panel title="Changes adopted">
                <Trail of={adopted.data ?? []} />
                <More of={adopted} />
              </Panel>
            </div>
          </div>
        )}
      </Loaded>
    </>
  );
}

function Row({ of }: { of: Threshold }) {
  const { key, value, configured, origin, about, schema } = of;
  const control = {
    bare: true,
    label: `Try another ${key}`,
    value: useStore(trying)[key] ?? "",
    onValue: (text: string) => trying.set({ ...trying.value, [key]: text }),
  };
  const choices = schema.type === "boolean" ? ["on", "off"] : schema.enum;
  return (
    <div class="threshold">
      <div>
        <strong>{nameOf(key)}</strong> <code class="muted">{key}</code>
        {about && <p class="muted">{about}</p>}
      </div>
      <div class="numeric">
        <strong>{shownValue(value)}</strong>{" "}
        {origin !== "default" && (
          <Badge tone={origin === "adopted" ? "accent" : "neutral"}>{words(origin)}</Badge>
        )}
        {origin === "adopted" && (
          <small class="muted second-line">otherwise {shownValue(configured)}</small>
        )}
      </div>
      {choices ? (
        <Select
          {...control}
          choices={[["", "Keep"], ...choices.map((each) => [each, each] as const)]}
        />
      ) : (
        <Field {...control} inputMode="decimal" placeholder="Try another" />
      )}
    </div>
  );
}

function Trial({ thresholds }: { thresholds: Threshold[] }) {
  const [period, setPeriod] = useState(ALWAYS);
  const changes = changesOf(thresholds, useStore(trying));
  const changed = thresholds.filter(({ key }) => key in changes);
  async function start() {
    const body = { thresholds: changes, ...ends(period) };
    const { backtest_id } = await post<{ backtest_id: number }>("/surveillance/backtests", body);
    navigate(`${BASE}/backtests/${backtest_id}`);
  }
  const clear = changed.length > 0 && (
    <Button small onClick={() => trying.set({})}>
      Clear {plural(changed.length, "change")}
    </Button>
  );
  return (
    <Panel title="Back-test" actions={clear}>
      <Form submit="Run the back-test" disabled={!changed.length} onSubmit={start}>
        {changed.map(({ key, value, configured }) => (
          <p key={key}>
            <code>{key}</code>: {shownValue(value)} to{" "}
            <strong>{shownValue(changes[key] ?? configured)}</strong>
          </p>
        ))}
        <p class="muted">
          {changed.length
            ? "Leave the period empty for all of this market's history."
            : "Type another value beside a threshold, to see which alerts would come and go."}{" "}
          Nothing changes until an operator adopts it.
        </p>
        <PeriodFields value={period} onValue={setPeriod} />
      </Form>
    </Panel>
  );
}
