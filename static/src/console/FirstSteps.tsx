/** The way from an empty venue to its first trade, and what investors must be able to read. */

import type { ComponentChildren } from "preact";
import { Link } from "../lib/router";
import { weekdayTime } from "../lib/time";
import { type NextTrading, whenItOpens } from "../market/hours";
import { Badge, Panel } from "../ui";
import { Act } from "./actions";
import { InviteInvestor, InviteTogether } from "./guides/Invite";
import { ListCompany } from "./guides/ListCompany";
import { rules, useLive } from "./live";
import { Rehearsal } from "./Rehearsal";

export interface Progress {
  deposit_instructions: string;
  support_contact: string;
  terms: string;
  counters: number;
  held: boolean;
  funded: boolean;
  traded: boolean;
}

export function EditBankDetails({ of, kind }: { of: Progress; kind?: "primary" }) {
  const { deposit_instructions, support_contact } = of;
  // A field that is left empty keeps what it had, so one that has a value cannot be emptied.
  const required = [
    ...(deposit_instructions || kind ? ["deposit_instructions"] : []),
    ...(support_contact ? ["support_contact"] : []),
  ];
  return (
    <Act
      action="set_contact_details"
      title="Bank details and contact"
      submit="Save"
      kind={kind}
      required={required}
      initial={{ deposit_instructions, support_contact }}
    />
  );
}

export function EditTerms({ of: { terms }, kind }: { of: Progress; kind?: "primary" }) {
  const first = terms ? {} : { reason: "The venue's first terms" };
  return <Act action="publish_terms" kind={kind} initial={{ terms, ...first }} />;
}

function Step(props: { done: boolean; text: ComponentChildren; children: ComponentChildren }) {
  return (
    <li>
      <div class="row console-apart">
        <span>
          {props.text} {props.done && <Badge tone="up">Done</Badge>}
        </span>
        <div class="row">{props.children}</div>
      </div>
    </li>
  );
}

function Hours() {
  const clock = useLive<NextTrading & { time: string }>("/clock").data;
  if (!clock) return null;
  const { time, orders_from, matching_from: match } = clock;
  if (match === time) return <p>The market is trading now.</p>;
  if (orders_from !== time) return <p>The market is closed.{whenItOpens(clock)}</p>;
  return <p>Orders are being collected.{match && ` They match on ${weekdayTime(match)}.`}</p>;
}

export function FirstSteps() {
  const progress = useLive<Progress>("/office/first-steps").data;
  const early = progress !== undefined && !progress.traded;
  const newcomers = useLive<{ invited: boolean }[]>(early ? "/invitations" : null).data;
  if (!progress) return null;
  const { deposit_instructions, terms, counters, held, funded } = progress;
  if (!early && (rules().simulated || (deposit_instructions && terms))) return null;
  return (
    <Panel title={early ? "First steps" : "Still to publish"}>
      {early && !counters && <Rehearsal />}
      <ol class="console-steps">
        <Step
          done={!!deposit_instructions}
          text="Give the trust account's bank details, so that investors can pay in."
        >
          <EditBankDetails of={progress} kind="primary" />
        </Step>
        <Step done={!!terms} text="Publish the terms that investors accept.">
          <EditTerms of={progress} kind="primary" />
        </Step>
        {early && (
          <>
            <Step
              done={counters > 0 && held}
              text="List a company, with those who hold its shares."
            >
              <ListCompany />
            </Step>
            <Step
              done={funded}
              text="Invite an investor who will buy, and credit their first deposit."
            >
              <InviteInvestor />
            </Step>
            <Step
              done={held && !!newcomers?.every(({ invited }) => invited)}
              text="Invite the holders, and anyone else who has no link yet."
            >
              <InviteTogether />
            </Step>
          </>
        )}
      </ol>
      {early && <Hours />}
      {early && (
        <p class="muted">
          Records that you already keep can be <Link to="/console/files">imported from files</Link>.
        </p>
      )}
    </Panel>
  );
}
