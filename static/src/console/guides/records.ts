/** A guided step enters several records at once: all of them, or with a fault none. */

import { act, get, messageOf, withQuery } from "../../lib/http";
import { FieldError, problemOf } from "../../lib/problems";

export type Tables = Record<string, Record<string, unknown>[]>;

/** The form's name for a field of a row. `line` is the row's own number. */
export type Locate = (table: string, line: number, field: string | undefined) => string | undefined;

interface Report {
  faults: { table: string; line: number; message: string }[];
}

/** Throws the first fault, for the form to put beside its field. Nothing is changed. */
export async function checkRecords(tables: Tables, reason: string, locate: Locate): Promise<void> {
  function refuse(table: string, line: number, field: string | undefined, text: string): never {
    const name = locate(table, line, field);
    throw name ? new FieldError(name, text) : new Error(text);
  }
  const events = await act<{ report?: Report }>("import_records", {
    ...tables,
    reason,
    dry_run: true,
  }).catch((error) => {
    const { field = "", text } = problemOf(messageOf(error));
    const [, table, index, name] = /^(\w+)\[(\d+)\]\.(\w+)$/.exec(field) ?? [];
    if (!table) throw error;
    return refuse(table, Number(tables[table]?.[Number(index)]?.line), name, text);
  });
  // An import would take another person's account, if it has no file yet, for the same investor's.
  for (const { line, account, name } of tables.investors ?? []) {
    const path = withQuery("/accounts", { search: String(account), limit: 1000 });
    const { items } = await get<{ items: { account: string; name: string }[] }>(path);
    const owner = items.find((each) => each.account === account && each.name !== name);
    if (owner) {
      const by = owner.name ? `, by ${owner.name}` : "";
      refuse("investors", Number(line), "account", `This account is taken${by}.`);
    }
  }
  const fault = events.find(({ report }) => report)?.report?.faults[0];
  if (!fault) return;
  const { field, text } = problemOf(fault.message);
  // The import speaks of files, and here there is none.
  const plain = text
    .replace(/ An import only adds.*/, "")
    .replace(/^Line \d+ has/, "An earlier row has");
  refuse(fault.table, fault.line, field, plain);
}

/** Entering the same records again changes nothing, so a step can be repeated after a failure. */
export async function enterRecords(tables: Tables, reason: string): Promise<void> {
  await act("import_records", { ...tables, reason });
}

/** "Siti Aminah binti Ali" becomes "siti.aminah". */
export function suggestedAccount(name: string): string {
  const parts = name
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^a-z\d\s]/g, "")
    .split(/\s+/);
  return parts.filter(Boolean).slice(0, 2).join(".").slice(0, 32);
}
