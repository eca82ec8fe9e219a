import { Fragment, type VNode } from "preact";
import { isOwnerKind } from "../../api/kinds.ts";
import { describe } from "../../api/object.ts";
import { shortenDigests } from "../../explain/summary.ts";
import type { Detail, Row } from "../model.ts";
import { Graph } from "./graph.tsx";
import { upstreamOf, withUpstream } from "./layout.ts";
import { type Fleet, useDetail } from "./live.ts";
import { Card, Flags, ObjectName, StateLabel, useFirst, When } from "./parts.tsx";
import { linkTo, noFilter } from "./route.ts";
import { Drifts, Events, History, Holds, Inventory } from "./sections.tsx";

export function ObjectPage({ row, fleet }: { row: Row; fleet: Fleet }): VNode {
  const detail = useDetail(row.id);
  const applies = isOwnerKind(row.kind);
  return (
    <>
      <p class="crumbs">
        <a href={linkTo("")}>Fleet</a> /{" "}
        <a href={linkTo("", { ...noFilter, namespace: row.namespace })}>{row.namespace}</a> /{" "}
        <a href={linkTo("", { ...noFilter, kind: row.kind })}>{row.kind}</a>
      </p>
      <div class="title">
        <h1>{row.name}</h1>
        <StateLabel state={row.state} />
        <Flags row={row} />
      </div>
      {detail?.problems.map((problem) => (
        <p class="notice" key={problem}>
          {problem}
        </p>
      ))}
      {detail && <RootCause row={row} cause={detail.cause} fleet={fleet} />}
      <Neighbours row={row} fleet={fleet} />
      {detail && (
        <div class="columns">
          <div>
            {detail.holds.length > 0 && <Holds holds={detail.holds} />}
            {applies && <Drifts drifts={detail.drifts} />}
            {applies && <History history={detail.history} />}
            <Events events={detail.events} />
          </div>
          <div>
            <Facts facts={detail.facts} />
            {detail.conditions.length > 0 && <Conditions conditions={detail.conditions} />}
            {applies && <Inventory detail={detail} fleet={fleet} />}
          </div>
        </div>
      )}
    </>
  );
}

function RootCause({ row, cause, fleet }: { row: Row; cause: Detail["cause"]; fleet: Fleet }): VNode | null {
  if (!cause?.chain.length) return null;
  const isReady = row.state === "ready";
  return (
    <Card title={isReady ? "Worth knowing" : "Root cause"} tone={isReady ? "waiting" : row.state}>
      <ol class="chain">
        {cause.chain.map(({ ref, message }) => (
          <li key={describe(ref)}>
            <ObjectName of={ref} fleet={fleet} />
            <p class="message">{shortenDigests(message)}</p>
          </li>
        ))}
      </ol>
      {cause.advice && (
        <p class="advice">
          <strong>Next step</strong> {cause.advice}
        </p>
      )}
    </Card>
  );
}

function Neighbours({ row, fleet }: { row: Row; fleet: Fleet }): VNode | null {
  const [dependents, more] = useFirst(
    fleet.rows.filter((other) => upstreamOf(other).includes(row.id)),
    5,
  );
  const rows = [...withUpstream([row], fleet.byId), ...dependents];
  if (rows.length === 1) return null;
  return (
    <Card title="Sources and dependencies">
      <Graph rows={rows} current={row} />
      {more}
    </Card>
  );
}

function Facts({ facts }: Pick<Detail, "facts">): VNode {
  return (
    <Card title="Details">
      <dl class="facts">
        {facts.map(([label, value]) => (
          <Fragment key={label}>
            <dt>{label}</dt>
            <dd title={value}>{shortenDigests(value)}</dd>
          </Fragment>
        ))}
      </dl>
    </Card>
  );
}

function Conditions({ conditions }: Pick<Detail, "conditions">): VNode {
  return (
    <Card title="Conditions">
      <ul class="list">
        {conditions.map(({ type, status, reason, message, lastTransitionTime }) => (
          <li key={type}>
            <strong>{type}</strong> <span class="tag">{status}</span> <span class="muted">{reason}</span>
            <When time={lastTransitionTime} />
            <p class="message">{shortenDigests(message ?? "")}</p>
          </li>
        ))}
      </ul>
    </Card>
  );
}
