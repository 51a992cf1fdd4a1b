import { dateTime } from "../lib/time";
import { LoadedTable, Panel, When } from "../ui";
import { Act } from "./actions";
import { useLive } from "./live";
import { CounterLink, counterColumn, type OfficeRecord, Queue, Words } from "./Queue";

export interface Halt {
  counter: string | null;
  reason: string;
  since: string;
  until: string | null;
  ended: boolean;
  entry_from: string | null;
  matching_from: string | null;
}

interface HaltRequest extends OfficeRecord {
  trading_days: number;
  details: string;
}

function comesBack({ entry_from, matching_from }: Halt): string {
  if (!entry_from) return "When it is resumed";
  const later = matching_from && matching_from !== entry_from;
  return `Orders from ${dateTime(entry_from)}${later ? `; matching from ${dateTime(matching_from)}` : ""}`;
}

export function Resume({ halt: { counter, ended } }: { halt: Halt }) {
  if (ended) return null;
  return counter ? (
    <Act action="resume_counter" label="Resume" kind="primary" given={{ counter }} />
  ) : (
    <Act action="resume_market" label="Resume" kind="primary" />
  );
}

export function Halts() {
  const actions = (
    <>
      <Act action="halt_counter" kind="danger" />
      <Act action="suspend_market" kind="danger" />
      <Act action="remove_orders" kind="danger" />
    </>
  );
  return (
    <>
      <Panel title="In force" flush actions={actions}>
        <LoadedTable
          of={useLive<Halt[]>("/halts")}
          label="Halts"
          rowKey={(halt) => `${halt.counter} ${halt.since} ${halt.reason}`}
          empty="Nothing is halted."
          columns={[
            {
              head: "Counter",
              cell: ({ counter }) => (counter ? <CounterLink counter={counter} /> : "Whole market"),
            },
            { head: "Since", cell: (halt) => <When time={halt.since} /> },
            { head: "Reason", long: true, cell: (halt) => <Words text={halt.reason} /> },
            { head: "Comes back", long: true, cell: comesBack },
            { head: "", cell: (halt) => <Resume halt={halt} /> },
          ]}
        />
      </Panel>
      <Queue<HaltRequest>
        title="Issuers' requests"
        path="/halt-requests"
        empty="No issuer is asking for a halt."
        columns={[
          counterColumn,
          { head: "Trading days", numeric: true, cell: (row) => row.trading_days },
          { head: "Why", long: true, cell: (row) => <Words text={row.details} /> },
        ]}
        decide={(row) =>
          [true, false].map((approve) => (
            <Act
              key={approve}
              action="decide_halt_request"
              label={approve ? "Approve" : "Decline"}
              title={approve ? "Approve the halt" : "Decline the halt"}
              given={{ request_id: row.id, approve }}
              about={[["Counter", row.counter]]}
            />
          ))
        }
      />
    </>
  );
}
