/** For each pattern: how many alerts it raised, and how they were closed. */

import { useState } from "preact/hooks";
import { count, words } from "../../lib/format";
import { withQuery } from "../../lib/http";
import { type Column, Loaded, Panel, Table } from "../../ui";
import { DISPOSITIONS, patternName } from "../labels";
import { useLive } from "../live";
import { ALWAYS, ends, PeriodPicker } from "../period";

export interface Outcome {
  pattern: string;
  raised: number;
  high: number;
  new: number;
  in_case: number;
  resolved: Record<string, number>;
}

function tally(head: string, of: (row: Outcome) => number | undefined): Column<Outcome> {
  return {
    head,
    numeric: true,
    cell: (row) => (of(row) ? count(of(row)) : <span class="muted">0</span>),
  };
}

export function OutcomeTable({ rows }: { rows: Outcome[] }) {
  return (
    <Table
      label="Alerts by pattern"
      rows={rows}
      rowKey={(row) => row.pattern}
      empty="No alert was raised in this period."
      columns={[
        { head: "Pattern", long: true, cell: (row) => patternName(row.pattern) },
        tally("Raised", (row) => row.raised),
        tally("High", (row) => row.high),
        tally("New", (row) => row.new),
        tally("In a case", (row) => row.in_case),
        ...DISPOSITIONS.map((name) => tally(words(name), (row) => row.resolved[name])),
      ]}
    />
  );
}

export function Outcomes() {
  const [period, setPeriod] = useState(ALWAYS);
  const { start: since, end: until } = ends(period);
  const loading = useLive<Outcome[]>(withQuery("/surveillance/outcomes", { since, until }));
  const quiet = loading.data?.filter((row) => !row.raised).map((row) => patternName(row.pattern));
  return (
    <Panel title="How alerts were closed" flush>
      <div class="row toolbar filter-bar">
        <PeriodPicker value={period} onValue={setPeriod} />
      </div>
      <Loaded of={loading}>
        {(rows) => <OutcomeTable rows={rows.filter((row) => row.raised)} />}
      </Loaded>
      {Boolean(quiet?.length) && (
        <small class="muted footnote">None raised: {quiet?.join("; ")}.</small>
      )}
    </Panel>
  );
}
