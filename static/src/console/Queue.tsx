/** A panel of the back office's records of one kind: those that wait, or all of them. */

import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { words } from "../lib/format";
import { withQuery } from "../lib/http";
import { Link } from "../lib/router";
import { date, dateTime, isoDate, milliseconds, now } from "../lib/time";
import { Badge, type Column, LoadedTable, Panel, Segmented, When } from "../ui";
import { Buttons } from "./actions";
import { useLivePages } from "./live";

export interface OfficeRecord {
  id: number;
  opened: string;
  account: string;
  counter: string | null;
  status: string;
  closed_by: string;
  outcome: string;
}

interface QueueProps<Row> {
  title: string;
  path: string;
  columns: (Column<Row> | false)[];
  empty: string;
  /** The buttons of an open record. Without them the panel is a log, and shows every record. */
  decide?: (row: Row) => ComponentChildren;
  /** The buttons of a closed one. */
  revisit?: (row: Row) => ComponentChildren;
  actions?: ComponentChildren;
  /** The heading of the account's column. */
  who?: string;
}

const VIEWS = [
  ["open", "Waiting"],
  ["", "All"],
] as const;

export function Queue<Row extends OfficeRecord>(props: QueueProps<Row>) {
  const { title, decide, revisit, who = "Account" } = props;
  const [status, setStatus] = useState<"open" | "">(decide ? "open" : "");
  const records = useLivePages<Row>(withQuery(props.path, { status }));
  const buttons = (row: Row) => (row.status === "open" ? decide : revisit)?.(row);
  const actions = (
    <>
      {props.actions}
      {decide && <Segmented label={title} choices={VIEWS} value={status} onValue={setStatus} />}
    </>
  );
  return (
    <Panel title={title} actions={actions} flush>
      <LoadedTable
        of={records}
        label={title}
        rowKey={(row) => row.id}
        empty={status || !decide ? props.empty : "There are none yet."}
        columns={[
          { head: "Time", cell: (row) => <When time={row.opened} /> },
          { head: who, cell: (row) => <AccountLink account={row.account} /> },
          ...props.columns,
          !status && { head: "Status", cell: (row) => <Outcome record={row} /> },
          Boolean(decide) && { head: "", cell: (row) => <Buttons>{buttons(row)}</Buttons> },
        ]}
      />
    </Panel>
  );
}

function Outcome({ record }: { record: OfficeRecord }) {
  const { status, closed_by, outcome } = record;
  const note = [closed_by, outcome].filter(Boolean).join(": ");
  const tone = status === "open" ? "accent" : status === "unbalanced" ? "down" : "neutral";
  return (
    <>
      <Badge tone={tone}>{status === "open" ? "Waiting" : words(status)}</Badge>
      {note && <small class="console-note">{note}</small>}
    </>
  );
}

export function AccountLink({ account }: { account: string }) {
  if (!account || account.startsWith("@")) return <span class="muted console-name">The venue</span>;
  return (
    <Link class="console-name" to={`/console/accounts/${encodeURIComponent(account)}`}>
      {account}
    </Link>
  );
}

export function CounterLink({ counter }: { counter: string | null }) {
  if (!counter) return null;
  return <Link to={`/console/counters/${counter.replace(/\.(ODD|BI)$/, "")}`}>{counter}</Link>;
}

/** A date or a time by which something must be done. */
export function Due({ by, open = true }: { by: string; open?: boolean }) {
  const timed = by.includes("T");
  const late = open && (timed ? milliseconds(by) < now() : by < isoDate(now()));
  return (
    <>
      <time dateTime={by}>{timed ? dateTime(by) : date(by)}</time>{" "}
      {late && <Badge tone="down">Overdue</Badge>}
    </>
  );
}

export function Words({ heading, text }: { heading?: string; text: string }) {
  return (
    <div class="prose">
      {heading && <strong>{heading}</strong>}
      {heading && text && <br />}
      {text}
    </div>
  );
}

export const counterColumn: Column<{ counter: string | null }> = {
  head: "Counter",
  cell: (row) => <CounterLink counter={row.counter} />,
};
