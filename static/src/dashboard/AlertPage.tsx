import { useState } from "preact/hooks";
import { words } from "../lib/format";
import { useLoad } from "../lib/load";
import { Link } from "../lib/router";
import { dateTime } from "../lib/time";
import { Badge, Facts, Loaded, Page, Panel } from "../ui";
import { CounterActions, ExportEvidence } from "./actions";
import { AlertCase } from "./cases/casework";
import { EvidenceTables } from "./EvidenceTables";
import { AlertStatus, BASE, CounterLink, headline, Score } from "./labels";
import { useLive } from "./live";
import { AlertTriage } from "./queue/AlertTriage";
import { AlertReplay, focusReplay, type Moment } from "./Replay";
import { Ring } from "./Ring";
import { Suspects } from "./sanctions";
import type { AlertFile, Edge } from "./types";

const EVIDENCE_ROWS = 40;
const PERCENTAGES = new Set([
  "rise",
  "fall",
  "given_back",
  "move",
  "largest_recent_move",
  "share",
  "usual_ratio",
  "relative_size",
  "probability",
]);

export function AlertPage({ id }: { id: string }) {
  const loading = useLive<AlertFile>(`/alerts/${encodeURIComponent(id)}`);
  const alert = loading.data;
  return (
    <Page
      title={alert ? headline(alert) : `Alert ${id}`}
      width="wide"
      lead={
        <>
          <Link to={`${BASE}/alerts`}>Alerts</Link> / #{id}
          {alert && (
            <>
              , raised {dateTime(alert.time)} in <CounterLink counter={alert.counter} />
            </>
          )}
        </>
      }
      actions={
        alert && (
          <>
            <CounterActions counter={alert.counter} />
            {alert.case_id === null && <ExportEvidence of="alert" id={alert.alert_id} />}
          </>
        )
      }
    >
      <Loaded of={loading}>{(loaded) => <Workspace alert={loaded} />}</Loaded>
    </Page>
  );
}

function Workspace({ alert }: { alert: AlertFile }) {
  const { orders, trades } = alert.evidence;
  // A spoofer's orders have gone when the alert is raised, and stand in the book at its trade.
  const telling = (orders.length > 0 && trades[0]?.time) || alert.time;
  const [moment, setMoment] = useState<Moment>({ at: telling });
  const show = (at: string) => {
    setMoment({ at });
    focusReplay();
  };
  return (
    <div class="workspace alert-workspace">
      <Summary alert={alert} />
      <div class="stack">
        <AlertTriage alert={alert} />
        <Suspects accounts={alert.accounts} />
        <AlertCase alert={alert} />
      </div>
      <div class="stack">
        <Group alert={alert} />
        <AlertReplay alert={alert} moment={moment} onMoment={setMoment} />
        <EvidenceTables evidence={alert.evidence} onShow={show} />
      </div>
    </div>
  );
}

/** The evidence of a large group is a sample, so its whole picture comes from history. */
function Group({ alert: { alert_id, revision, evidence } }: { alert: AlertFile }) {
  const sampled = evidence.edges.length >= EVIDENCE_ROWS;
  const whole = useLoad<Edge[]>(sampled ? `/alerts/${alert_id}/flows` : null, revision).data;
  const edges = whole?.length ? whole : evidence.edges;
  return edges.length ? <Ring edges={edges} /> : null;
}

function figure(name: string, value: number): string {
  const style = PERCENTAGES.has(name) || name.endsWith("_share") ? "percent" : "decimal";
  return value.toLocaleString("en", {
    style,
    maximumFractionDigits: value < 1 && style === "decimal" ? 3 : 1,
  });
}

function Summary({ alert }: { alert: AlertFile }) {
  const figures = Object.entries(alert.evidence.figures);
  return (
    <Panel>
      <div class="alert-summary">
        <Score score={alert.score} />
        <div class="stack">
          <p>{alert.reason}</p>
          <div class="row">
            <AlertStatus alert={alert} />
            <Badge>{words(alert.detector)}</Badge>
            <small class="muted">
              {alert.closed ? "Ended" : "Still watched"}. Last seen {dateTime(alert.updated)},
              revision {alert.revision}.
            </small>
          </div>
        </div>
      </div>
      {figures.length > 0 && (
        <Facts
          look="alert-figures"
          items={figures.map(([name, value]) => [words(name), figure(name, value)])}
        />
      )}
    </Panel>
  );
}
