import { useEffect } from "preact/hooks";
import { count } from "../lib/format";
import { useLoad } from "../lib/load";
import { Link, navigate } from "../lib/router";
import { Badge, Banner, Page, Panel, Select } from "../ui";
import { Account } from "./Accounts";
import { type Offer, offers, TaskDialog } from "./actions";
import { Clock } from "./Clock";
import { Counter, CounterTable } from "./Counters";
import { FirstSteps } from "./FirstSteps";
import { rules, useLive, usePolling, type Workload } from "./live";
import { LinkDialog } from "./SignInLinks";
import { groups, workOf } from "./views";
import "./console.css";

/** `path` is the address after /console, as segments. */
export function Console({ path: [name = "", item] }: { path: string[] }) {
  usePolling();
  const workload = useLive<Workload>("/office/workload").data;
  const offered = useLoad<Offer[]>("/actions");
  useEffect(() => {
    if (offered.data) offers.set(new Map(offered.data.map((offer) => [offer.action, offer])));
  }, [offered.data]);
  return (
    <div class="console">
      <Menu current={name} workload={workload} />
      <div>
        {offered.error && <Banner tone="down">{offered.error}</Banner>}
        <Content key={`${name}/${item}`} {...{ name, item, workload }} />
      </div>
      <TaskDialog />
      <LinkDialog />
    </div>
  );
}

function Content({ name, item, workload }: { name: string; item?: string; workload?: Workload }) {
  if (item && name === "counters") return <Counter counter={item} />;
  if (item && name === "accounts") return <Account account={item} />;
  const view = groups()
    .flatMap(([, views]) => views)
    .find(({ path }) => path === name);
  if (!view) return <Overview workload={workload} />;
  return (
    <Page title={view.title} lead={view.lead} width="wide">
      <view.page />
    </Page>
  );
}

function Menu({ current, workload }: { current: string; workload?: Workload }) {
  const choices = groups()
    .flatMap(([, views]) => views)
    .map((view) => {
      const { open } = workOf(view, workload);
      return [view.path, open ? `${view.title} (${count(open)})` : view.title] as const;
    });
  return (
    <nav class="console-menu" aria-label="Console">
      <Select
        label="Console page"
        bare
        choices={[["", "Overview"], ...choices]}
        value={current}
        onValue={(path) => navigate(`/console/${path}`)}
      />
      <Link to="/console" current={!current}>
        Overview
      </Link>
      {groups().map(([group, views]) => (
        <div key={group} class="console-group">
          <small>{group}</small>
          {views.map((view) => {
            const { open, overdue } = workOf(view, workload);
            return (
              <Link key={view.path} to={`/console/${view.path}`} current={view.path === current}>
                {view.title}
                {open > 0 && <Badge tone={overdue ? "down" : "accent"}>{count(open)}</Badge>}
              </Link>
            );
          })}
        </div>
      ))}
    </nav>
  );
}

function Overview({ workload }: { workload?: Workload }) {
  const isCounted = (kind: string) => kind !== "buying-in-requests" || rules().settlement.buying_in;
  const queues = groups().flatMap(([, views]) => views.filter(({ work }) => work?.some(isCounted)));
  return (
    <Page title="Console" lead={`${rules().title}: what waits for an operator.`} width="wide">
      <FirstSteps />
      <div class="console-tiles">
        {queues.map((view) => {
          const { open, overdue } = workOf(view, workload);
          return (
            <Link key={view.path} to={`/console/${view.path}`} class={open ? "waiting" : ""}>
              <span>{view.tile ?? view.title}</span>
              <strong>{workload ? count(open) : "…"}</strong>
              {overdue > 0 && <Badge tone="down">{count(overdue)} overdue</Badge>}
            </Link>
          );
        })}
      </div>
      <div class="console-overview">
        <Panel title="Counters" flush>
          <CounterTable />
        </Panel>
        <Clock />
      </div>
    </Page>
  );
}
