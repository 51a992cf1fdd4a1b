/** What the queue shows. It is kept while an analyst looks at an alert and comes back. */

import { words } from "../../lib/format";
import type { Query } from "../../lib/http";
import { Store, useStore } from "../../lib/store";
import { counters } from "../../market/counters";
import { type Choices, Field, Select } from "../../ui";
import { named, patternName } from "../labels";
import { useOverview } from "../live";

const UNFILTERED = {
  status: "unresolved",
  detector: "",
  pattern: "",
  counter: "",
  account: "",
  min_score: "",
  since: "",
  until: "",
  assignee: "",
  order: "newest grouped",
  with_alert: "",
};

export const filters = new Store(UNFILTERED);

/** No account has this name. */
const NOBODY = "@";

export function queryOf({ order, assignee, account, until, ...same }: typeof UNFILTERED): Query {
  return {
    ...same,
    account: account.trim(),
    until: until && `${until}T23:59:59.999999`,
    sort: order.split(" ")[0],
    ...(assignee === NOBODY ? { assigned: false } : { assignee }),
  };
}

function any(values: string[], label = (value: string) => value): Choices<string> {
  return [["", "All"], ...values.map((value) => [value, label(value)] as const)];
}

export function Filters({ me }: { me: string }) {
  const chosen = useStore(filters);
  const overview = useOverview();
  const codes = [...(useStore(counters)?.keys() ?? [])];
  const bind = (name: keyof typeof chosen) => ({
    value: chosen[name],
    onValue: (value: string) => filters.set({ ...filters.value, [name]: value }),
  });
  const others = any((overview?.staff ?? []).filter((name) => name !== me)).slice(1);
  return (
    <search class="alert-filters" aria-label="Filter the alerts">
      <Select
        label="Status"
        choices={[
          ...named("unresolved", "new"),
          ["in_case", "In a case"],
          ...named("resolved"),
          ["", "All"],
        ]}
        {...bind("status")}
      />
      <Select
        label="With"
        choices={[["", "Anyone"], [me, "Me"], [NOBODY, "Nobody"], ...others]}
        {...bind("assignee")}
      />
      <Select
        label="Detector"
        choices={any(overview?.detector_names ?? [], words)}
        {...bind("detector")}
      />
      <Select
        label="Pattern"
        choices={any(overview?.patterns ?? [], patternName)}
        {...bind("pattern")}
      />
      <Select label="Counter" choices={any(codes)} {...bind("counter")} />
      <Select
        label="Score"
        choices={any(["50", "70", "90"], (n) => `${n} or more`)}
        {...bind("min_score")}
      />
      <Field label="Account" type="search" placeholder="Exact name" {...bind("account")} />
      <Field label="From" type="date" {...bind("since")} />
      <Field label="To" type="date" {...bind("until")} />
      <Select
        label="Order"
        choices={[
          ["newest grouped", "Newest, grouped"],
          ["score grouped", "Highest, grouped"],
          ["newest", "Newest first"],
          ["score", "Highest score first"],
        ]}
        {...bind("order")}
      />
    </search>
  );
}
