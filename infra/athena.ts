import { Stack } from "aws-cdk-lib";
import * as athena from "aws-cdk-lib/aws-athena";
import * as glue from "aws-cdk-lib/aws-glue";
import * as iam from "aws-cdk-lib/aws-iam";
import { Construct } from "constructs";
import { COMMON_FIELDS } from "../core/lines/fields/common-names.ts";
import type { ColumnSettings } from "../core/settings/columns.ts";
import { COLUMNS } from "../core/storage/columns/keys.ts";
import { LEVEL_FIELD } from "../core/storage/columns/names.ts";
import { athenaNameOf, COLUMNS_TABLE, PARTITIONS, tableColumnsOf } from "../core/storage/columns/table.ts";
import { canHaveColumn } from "../core/upkeep/column-upkeep/choose-fields.ts";
import type { Storage } from "./storage.ts";

const TABLE = "logs";
/** The most that one query may scan: 1 TB, for which Athena lists a price of $5. */
const MAX_SCANNED_BYTES = 1e12;
const QUERY_ACTIONS = [
  "StartQueryExecution",
  "StopQueryExecution",
  "GetQueryExecution",
  "GetQueryResults",
  "GetWorkGroup",
];

function tableInput(archivesUrl: string): glue.CfnTable.TableInputProperty {
  return {
    name: TABLE,
    tableType: "EXTERNAL_TABLE",
    // Athena reads a partition's subfolders, so leaving the host out lets one query span the fleet.
    partitionKeys: [
      { name: "stream", type: "string" },
      { name: "day", type: "string" },
    ],
    parameters: {
      "projection.enabled": "true",
      "projection.stream.type": "injected",
      "projection.day.type": "date",
      "projection.day.format": "yyyy-MM-dd",
      // A day outside the range gives no rows and no error, so the range starts at the first day that a key can have.
      "projection.day.range": "1970-01-01,NOW+1DAYS",
      "projection.day.interval": "1",
      "projection.day.interval.unit": "DAYS",
      "storage.location.template": `${archivesUrl}\${stream}/\${day}/`,
      read_restored_glacier_objects: "true",
    },
    storageDescriptor: {
      location: archivesUrl,
      columns: [{ name: "line", type: "string" }],
      inputFormat: "org.apache.hadoop.mapred.TextInputFormat",
      outputFormat: "org.apache.hadoop.hive.ql.io.HiveIgnoreKeyTextOutputFormat",
      serdeInfo: {
        serializationLibrary: "org.apache.hadoop.hive.serde2.lazy.LazySimpleSerDe",
        // No line contains a newline. With the defaults, a line would end at its first byte 0x01, and the line \N would be
        // NULL. Trino ignores serialization.last.column.takes.rest in a table of one column.
        parameters: { "field.delim": "\n", "serialization.null.format": "\n" },
      },
    },
  };
}

function columnsTableInput(columnsUrl: string, added: readonly string[]): glue.CfnTable.TableInputProperty {
  return {
    name: COLUMNS_TABLE,
    tableType: "EXTERNAL_TABLE",
    partitionKeys: PARTITIONS.map((name) => ({ name, type: "string" })),
    parameters: {
      classification: "parquet",
      "projection.enabled": "true",
      "projection.stream.type": "injected",
      // Athena could count months as dates, but Trino cannot.
      "projection.month.type": "injected",
      "storage.location.template": `${columnsUrl}\${stream}/\${month}/`,
    },
    storageDescriptor: {
      location: columnsUrl,
      columns: tableColumnsOf([LEVEL_FIELD, ...COMMON_FIELDS, ...added.filter(canHaveColumn)]),
      inputFormat: "org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat",
      outputFormat: "org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat",
      serdeInfo: {
        serializationLibrary: "org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe",
        // Each file has its own choice of columns, so they are found by name.
        parameters: { "parquet.column.index.access": "false" },
      },
    },
  };
}

/** A table of the archived lines, a table of their fields, and a workgroup to query them in. */
export class AthenaTable extends Construct {
  /** The name of both the Glue database and the Athena workgroup. */
  readonly name: string;

  constructor(scope: Construct, storage: Storage, columns: ColumnSettings | undefined) {
    super(scope, "Sql");
    const catalogId = Stack.of(this).account;
    this.name = athenaNameOf(scope.node.path);
    const database = new glue.CfnDatabase(this, "Database", { catalogId, databaseInput: { name: this.name } });
    new glue.CfnTable(this, "Table", {
      catalogId,
      databaseName: database.ref,
      tableInput: tableInput(`${storage.address}/archives/`),
    });
    if (columns?.enabled !== false) {
      const tableInput = columnsTableInput(`${storage.address}/${COLUMNS}`, columns?.fields?.added ?? []);
      new glue.CfnTable(this, "ColumnsTable", { catalogId, databaseName: database.ref, tableInput });
    }
    new athena.CfnWorkGroup(this, "Workgroup", {
      name: this.name,
      recursiveDeleteOption: true,
      workGroupConfiguration: {
        enforceWorkGroupConfiguration: true,
        bytesScannedCutoffPerQuery: MAX_SCANNED_BYTES,
        // Athena keeps and encrypts the results itself, so no second bucket collects copies of log lines.
        managedQueryResultsConfiguration: { enabled: true },
      },
    });
  }

  /** The permissions that a query needs, apart from reading the archives and the column files. */
  statements(storage: Storage): iam.PolicyStatement[] {
    const arn = (service: string, resource: string): string => Stack.of(this).formatArn({ service, resource });
    const tables = [TABLE, COLUMNS_TABLE].map((table) => `table/${this.name}/${table}`);
    return [
      new iam.PolicyStatement({
        actions: QUERY_ACTIONS.map((name) => `athena:${name}`),
        resources: [arn("athena", `workgroup/${this.name}`)],
      }),
      new iam.PolicyStatement({
        actions: ["glue:GetDatabase", "glue:GetTable", "glue:GetTables", "glue:GetPartitions"],
        resources: ["catalog", `database/${this.name}`, ...tables].map((name) => arn("glue", name)),
      }),
      new iam.PolicyStatement({ actions: ["s3:GetBucketLocation"], resources: [storage.bucket.bucketArn] }),
    ];
  }
}
