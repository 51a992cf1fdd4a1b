/** What was done, and everything that can be. */

import { useState } from "preact/hooks";
import { count, words } from "../lib/format";
import { withQuery } from "../lib/http";
import { useStore } from "../lib/store";
import { Badge, Field, LoadedTable, Panel, Select, Table, useFields, When } from "../ui";
import { Act, offers } from "./actions";
import { useLivePages } from "./live";
import { AccountLink, Words } from "./Queue";
import { fieldLabel, summaryOf } from "./wording";

interface Entry {
  entry_id: number;
  time: string;
  actor: string;
  action: string;
  reason: string | null;
  fields: Record<string, unknown>;
  refusal: { message: string } | null;
  shortened: Record<string, number>;
}

const LONGEST_VALUE = 120;

function brief(value: unknown, length?: number): string {
  if (Array.isArray(value)) {
    if (typeof value[0] === "object") return `${count(length ?? value.length)} rows`;
    return value.join(", ") + (length ? `… (${count(length)} in all)` : "");
  }
  if (typeof value === "boolean") return value ? "yes" : "no";
  const text = value === null || typeof value === "object" ? "" : String(value);
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
}

function details({ action, fields, shortened }: Entry): string {
  return Object.entries(fields)
    .filter(([, value]) => brief(value))
    .map(([name, value]) => `${fieldLabel(name, action)}: ${brief(value, shortened[name])}`)
    .join(" · ");
}

export function Audit() {
  const [filters, bind] = useFields({ actor: "", action: "" });
  const entries = useLivePages<Entry>(withQuery("/audit", filters));
  const actions = [...useStore(offers).keys()].sort().map((name) => [name, words(name)] as const);
  return (
    <Panel flush>
      <div class="console-filters padded">
        <Field label="Account that acted" type="search" maxLength={64} {...bind("actor")} />
        <Select label="Action" choices={[["", "Every action"], ...actions]} {...bind("action")} />
      </div>
      <LoadedTable
        of={entries}
        label="Audit trail"
        rowKey={(entry) => entry.entry_id}
        empty="No action fits."
        columns={[
          { head: "Time", cell: (entry) => <When time={entry.time} /> },
          { head: "Who", cell: (entry) => <AccountLink account={entry.actor} /> },
          { head: "Action", cell: (entry) => words(entry.action) },
          {
            head: "Why",
            long: true,
            cell: (entry) => entry.reason && <Words text={entry.reason} />,
          },
          {
            head: "Details",
            long: true,
            cell: (entry) => (
              <>
                {entry.refusal && (
                  <div class="prose">
                    <Badge tone="down">Refused</Badge> {entry.refusal.message}
                  </div>
                )}
                <small class="console-note">{details(entry)}</small>
              </>
            ),
          },
        ]}
      />
    </Panel>
  );
}

export function AllActions() {
  const [search, setSearch] = useState("");
  const wanted = search.toLowerCase().split(/\s+/);
  const shown = [...useStore(offers).values()]
    .filter(({ action }) => action !== "import_records") // It has a page of its own.
    .filter(({ action, summary }) => {
      const text = `${words(action)} ${summary}`.toLowerCase();
      return wanted.every((word) => text.includes(word));
    })
    .sort((a, b) => a.action.localeCompare(b.action));
  return (
    <Panel flush>
      <div class="console-filters padded">
        <Field label="Search" type="search" value={search} onValue={setSearch} />
      </div>
      <Table
        label="Actions"
        rows={shown}
        rowKey={(offer) => offer.action}
        empty="No action fits."
        columns={[
          { head: "Action", cell: (offer) => <Act action={offer.action} /> },
          { head: "What it does", long: true, cell: summaryOf },
        ]}
      />
    </Panel>
  );
}
