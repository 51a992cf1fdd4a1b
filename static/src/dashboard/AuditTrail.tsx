import { useState } from "preact/hooks";
import { words } from "../lib/format";
import { withQuery } from "../lib/http";
import { usePages } from "../lib/load";
import { Link } from "../lib/router";
import { LoadedTable, Panel, Select, useFields, When } from "../ui";
import { AccountLink, BASE } from "./labels";
import { useChanges, useOverview } from "./live";
import { ALWAYS, ends, PeriodPicker } from "./period";
import { DEEDS, deed } from "./Trail";
import type { Activity } from "./types";

/** Every step that surveillance staff have taken, in or out of a case. */
export function AuditTrail() {
  const [chosen, bind] = useFields({ actor: "", action: "" });
  const [period, setPeriod] = useState(ALWAYS);
  const { start: since, end: until } = ends(period);
  const path = withQuery("/surveillance/trail", { ...chosen, since, until });
  const steps = usePages<Activity & { entry_id: number }>(path, useChanges());
  const staff = (useOverview()?.staff ?? []).map((name) => [name, name] as const);
  return (
    <Panel flush>
      <search class="row toolbar filter-bar" aria-label="Filter the trail">
        <Select label="By" choices={[["", "Anyone"], ...staff]} {...bind("actor")} />
        <Select
          label="Step"
          choices={[["", "Any"], ...Object.keys(DEEDS).map((name) => [name, words(name)] as const)]}
          {...bind("action")}
        />
        <PeriodPicker value={period} onValue={setPeriod} />
      </search>
      <LoadedTable
        of={steps}
        label="Audit trail"
        rowKey={(step) => step.entry_id}
        empty="No such step has been taken."
        columns={[
          { head: "Time", cell: (step) => <When time={step.time} /> },
          { head: "By", cell: (step) => step.actor || "Automatic" },
          {
            head: "Step",
            cell: ({ action, account, counter, case_id }) => (
              <>
                {deed(action)} {account ? <AccountLink account={account} /> : counter}
                {case_id && <Link to={`${BASE}/cases/${case_id}`}> (case {case_id})</Link>}
              </>
            ),
          },
          { head: "Details", long: true, cell: (step) => <p class="prose">{step.text}</p> },
        ]}
      />
    </Panel>
  );
}
