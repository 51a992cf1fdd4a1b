import { useEffect, useState } from "preact/hooks";
import { count, plural } from "../../lib/format";
import { get, withQuery } from "../../lib/http";
import { usePages } from "../../lib/load";
import { useSession } from "../../lib/session";
import { useStore } from "../../lib/store";
import { Button, Empty, Loaded, More, Panel, toast, toastError } from "../../ui";
import { useKeys } from "../keys";
import { AccountLinks, headline } from "../labels";
import { useChanges } from "../live";
import { Tick, useTicks } from "../ticks";
import type { Alert } from "../types";
import { ALERT_COLUMNS } from "./AlertTable";
import { Filters, filters, queryOf } from "./filters";
import { place, type Step, Triage } from "./triage";

interface Group {
  accounts: string[];
  account_total: number;
  total: number;
  alerts: Alert[];
}

const KEYS = [
  ["j k", "move"],
  ["x", "select"],
  ["Enter", "open"],
  ["d", "dismiss"],
  ["a", "assign"],
  ["c", "case"],
  ["Ctrl Enter", "confirm"],
  ["/", "search"],
];

function focus(alertId: number | undefined): void {
  const row = document.querySelector(`tr[data-alert="${alertId}"]`);
  row?.querySelector<HTMLElement>(".alert-text a")?.focus({ preventScroll: true });
  row?.scrollIntoView({ block: "nearest" });
}

export function Queue() {
  const chosen = useStore(filters);
  const query = queryOf(chosen);
  const grouped = chosen.order.endsWith("grouped") && !chosen.with_alert;
  const path = withQuery(grouped ? "/surveillance/groups" : "/alerts", query);
  const pages = usePages<Group | Alert>(path, useChanges());
  const groups = (pages.data ?? []).map((row) =>
    "alerts" in row ? row : { accounts: [], account_total: 0, total: 1, alerts: [row] },
  );
  const shown = groups.flatMap((group) => group.alerts);

  // Among resolved alerts the only step is to reopen those that were dismissed.
  const reopening = chosen.status === "resolved";
  const eligible = (alert: Alert) => (reopening ? alert.dismissed : alert.status === "new");
  const ticks = useTicks(path);
  const [taking, setTaking] = useState<{ step: Step; alerts: number[] }>();
  const { at } = useStore(place);
  const current = shown.find((alert) => alert.alert_id === at);

  useEffect(() => {
    if (!pages.data) return;
    ticks.set(
      shown.filter((alert) => !eligible(alert)).map((alert) => alert.alert_id),
      false,
    );
    place.set({ ...place.value, order: shown.map((alert) => alert.alert_id) });
  }, [pages.data]);

  async function tickAll(withAlert?: number) {
    const wanted = { ...query, status: "new", with_alert: withAlert ?? chosen.with_alert };
    try {
      const found = await get<{ alerts: number[]; total: number }>(
        withQuery("/surveillance/selection", wanted),
      );
      ticks.set(found.alerts, true);
      if (found.total > found.alerts.length) {
        toast(`${count(found.alerts.length)} of ${count(found.total)} can be taken at once.`);
      }
    } catch (error) {
      toastError(error);
    }
  }

  function begin(step: Step) {
    const pointed = current && eligible(current) ? [current.alert_id] : [];
    const alerts = ticks.ids.length ? ticks.ids : pointed;
    if (alerts.length && reopening === (step === "reopen")) setTaking({ step, alerts });
  }

  function move(by: number) {
    const next = shown[current ? shown.indexOf(current) + by : 0];
    if (next) focus(next.alert_id);
    else if (by > 0) pages.more?.();
  }

  function moveOn(done: number[]) {
    const from = current ? shown.indexOf(current) : 0;
    const left = (alert: Alert) => !done.includes(alert.alert_id);
    const next = shown.slice(from).find(left) ?? shown.findLast(left);
    ticks.clear();
    // Once the dialog has closed, and given the focus back to a row that is about to go.
    if (current) setTimeout(() => focus(next?.alert_id), 50);
  }

  useKeys({
    j: () => move(1),
    k: () => move(-1),
    x: () => current && eligible(current) && ticks.toggle(current.alert_id),
    d: () => begin("dismiss"),
    a: () => begin("assign"),
    c: () => begin("case"),
    Escape: ticks.clear,
  });

  const steps: [Step, string][] = reopening
    ? [["reopen", "Reopen"]]
    : [
        ["dismiss", "Dismiss"],
        ["assign", "Assign"],
        ["case", "Put in a case"],
      ];
  const first = shown.find((alert) => taking?.alerts.includes(alert.alert_id));
  const canTickAll = !reopening && chosen.status !== "in_case";
  return (
    <Panel flush class="queue">
      <Filters me={useSession()?.account ?? ""} />
      <div class="row selection-bar">
        <strong role="status">{count(ticks.ids.length)} selected</strong>
        {steps.map(([step, label]) => (
          <Button key={step} small disabled={!ticks.ids.length} onClick={() => begin(step)}>
            {label}
          </Button>
        ))}
        {canTickAll && (
          <Button small kind="quiet" onClick={() => tickAll()}>
            Select all that match
          </Button>
        )}
        {ticks.ids.length > 0 && (
          <Button small kind="quiet" onClick={ticks.clear}>
            Select none
          </Button>
        )}
        {chosen.with_alert && (
          <Button small onClick={() => filters.set({ ...chosen, with_alert: "" })}>
            Back to all groups
          </Button>
        )}
        <small class="muted key-help">
          {KEYS.map(([keys, meaning]) => (
            <span key={keys}>
              <kbd>{keys}</kbd> {meaning}
            </span>
          ))}
        </small>
      </div>
      <Loaded of={pages}>
        {() =>
          shown.length ? (
            <table class="table cards" aria-label="Alerts">
              <thead>
                <tr>
                  <th scope="col">
                    <span class="unseen">Selected</span>
                  </th>
                  {ALERT_COLUMNS.map(({ head }) => (
                    <th key={head} scope="col">
                      {head}
                    </th>
                  ))}
                </tr>
              </thead>
              <tbody>
                {groups.flatMap((group) => [
                  group.total > 1 && (
                    <Heading
                      key={`group ${group.alerts[0]?.alert_id}`}
                      group={group}
                      onTick={canTickAll ? tickAll : undefined}
                    />
                  ),
                  ...group.alerts.map((alert) => (
                    <tr
                      key={alert.alert_id}
                      data-alert={alert.alert_id}
                      class={[
                        group.total > 1 ? "grouped" : "",
                        ticks.has(alert.alert_id) ? "selected" : "",
                        alert === current ? "current" : "",
                      ].join(" ")}
                      onFocusIn={() => place.set({ ...place.value, at: alert.alert_id })}
                    >
                      <td class="tick" data-head="Select">
                        {eligible(alert) && <Tick of={ticks} noun="alert" id={alert.alert_id} />}
                      </td>
                      {ALERT_COLUMNS.map(({ head, long, cell }) => (
                        <td key={head} class={long ? "long" : ""} data-head={head}>
                          {cell(alert)}
                        </td>
                      ))}
                    </tr>
                  )),
                ])}
              </tbody>
            </table>
          ) : (
            <Empty>No alert matches. New ones appear here as they are raised.</Empty>
          )
        }
      </Loaded>
      <More of={pages} />
      {taking && (
        <Triage
          {...taking}
          title={first ? headline(first) : ""}
          onDone={() => moveOn(taking.alerts)}
          onClose={() => setTaking(undefined)}
        />
      )}
    </Panel>
  );
}

function Heading({ group, onTick }: { group: Group; onTick?: (withAlert: number) => void }) {
  const { accounts, account_total, total, alerts } = group;
  const { alert_id, counter } = alerts[0] as Alert;
  return (
    <tr class="group-heading">
      <td class="long" colSpan={ALERT_COLUMNS.length + 1}>
        <div>
          <strong>{plural(total, "alert")}</strong>
          {accounts.length ? "about" : `in ${counter} that name nobody`}
          {accounts.length > 0 && <AccountLinks accounts={accounts} total={account_total} />}
          {onTick && (
            <Button small kind="quiet" onClick={() => onTick(alert_id)}>
              Select the group
            </Button>
          )}
          {total > alerts.length && (
            <Button
              small
              kind="quiet"
              onClick={() => filters.set({ ...filters.value, with_alert: `${alert_id}` })}
            >
              Show all {count(total)}
            </Button>
          )}
        </div>
      </td>
    </tr>
  );
}
