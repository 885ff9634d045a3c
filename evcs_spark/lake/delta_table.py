"""One Delta table, at a path or in a catalog."""

from dataclasses import dataclass

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from evcs_spark.errors import UserError
from evcs_spark.lake.tables import FORMAT_PROPERTY, FORMAT_VERSION, Table
from evcs_spark.runtime import storage

# Deletion vectors, Databricks' default, would leave erased rows in the files and shut out other readers.
_PROPERTIES = {FORMAT_PROPERTY: str(FORMAT_VERSION), "delta.enableDeletionVectors": "false"}
_HARMLESS_OPERATIONS = ("OPTIMIZE", "VACUUM", "SET TBLPROPERTIES", "UNSET TBLPROPERTIES", "COMPUTE STATS")


@dataclass(frozen=True)
class Commit:
    version: int
    operation: str
    tag: str

    @property
    def changes_rows(self) -> bool:
        return not self.operation.startswith(_HARMLESS_OPERATIONS)


class DeltaTable:
    def __init__(self, spark: SparkSession, table: Table, out: str, catalog_schema: str | None) -> None:
        self._spark = spark
        self._table = table
        self._catalog_schema = catalog_schema
        self.place = (
            f"{catalog_schema}.{table.name}" if catalog_schema else storage.join(out, "tables", table.name)
        )
        self._sql_name = _quoted(*self.place.split(".")) if catalog_schema else f"delta.{_quoted(self.place)}"

    def exists(self) -> bool:
        if self._catalog_schema:
            return self._spark.catalog.tableExists(self._sql_name)
        log = storage.list_files(storage.join(self.place, "_delta_log"))
        return any(file.name[0].isdigit() and file.name.endswith(".json") for file in log)

    def require_known_format(self) -> None:
        properties = dict(map(tuple, self._spark.sql(f"SHOW TBLPROPERTIES {self._sql_name}").collect()))
        stored = properties.get(FORMAT_PROPERTY, "")
        if not stored.isdigit():
            raise UserError(f"The table {self.place} was not written by evcs. Choose another output.")
        if int(stored) > FORMAT_VERSION:
            raise UserError(
                f"The table {self.place} has format version {stored}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade evcs-spark."
            )

    def last_commit(self) -> Commit:
        return self._history("LIMIT 1")[-1]

    def commits_after(self, version: int) -> list[Commit]:
        """Oldest first."""
        last = self.last_commit()
        if last.version <= version + 1:
            return [last] if last.version > version else []
        return [commit for commit in self._history("") if commit.version > version]

    def read(self, version: int | None = None) -> DataFrame:
        reader = self._spark.read.format("delta")
        if version is not None:
            reader = reader.option("versionAsOf", version)
        return reader.table(self._sql_name) if self._catalog_schema else reader.load(self.place)

    def empty(self) -> DataFrame:
        fields = self._spark.createDataFrame([], self._table.schema_ddl).schema
        return self._spark.range(0).select([F.lit(None).cast(f.dataType).alias(f.name) for f in fields])

    def create_empty(self) -> None:
        """Safe against a second creator, which `create` is not."""
        self._create_schema()
        properties = ", ".join(f"'{key}' = '{value}'" for key, value in _PROPERTIES.items())
        self._spark.sql(
            f"CREATE TABLE IF NOT EXISTS {self._sql_name} ({self._table.schema_ddl}) "
            f"USING delta TBLPROPERTIES ({properties})"
        )

    def create(self, rows: DataFrame, tag: str) -> None:
        """Schema, properties and rows in one commit, over whatever a killed run left."""
        self._create_schema()
        writer = self._conformed(rows).writeTo(self._sql_name).using("delta").option("userMetadata", tag)
        for key, value in _PROPERTIES.items():
            writer = writer.tableProperty(key, value)
        if self._table.filtered_by:
            writer = writer.tableProperty("delta.dataSkippingStatsColumns", self._table.filtered_by)
        if self._table.partition_by:
            writer = writer.partitionedBy(F.col(self._table.partition_by))
        writer.createOrReplace()

    def write(self, rows: DataFrame, mode: str, tag: str, **options: str) -> None:
        writer = self._conformed(rows).write.format("delta").mode(mode)
        # A session's dynamic mode would keep the partitions that get no new rows.
        writer = writer.options(userMetadata=tag, partitionOverwriteMode="static", **options)
        if self._catalog_schema:
            writer.saveAsTable(self._sql_name)
        else:
            writer.save(self.place)

    def restore(self, version: int) -> None:
        self._spark.sql(f"RESTORE TABLE {self._sql_name} TO VERSION AS OF {version}").collect()

    def compact(self) -> None:
        self._spark.sql(f"OPTIMIZE {self._sql_name}").collect()

    def vacuum(self, retain_hours: float) -> None:
        self._spark.sql(f"VACUUM {self._sql_name} RETAIN {retain_hours:f} HOURS").collect()

    def _create_schema(self) -> None:
        if self._catalog_schema and not self._spark.catalog.databaseExists(
            schema := _quoted(*self._catalog_schema.split("."))
        ):
            self._spark.sql(f"CREATE SCHEMA IF NOT EXISTS {schema}")

    def _conformed(self, rows: DataFrame) -> DataFrame:
        """The table's columns in its order and types, all nullable whatever Spark infers of these rows."""
        fields = self.empty().schema
        return rows.select([F.col(f"`{field.name}`").cast(field.dataType) for field in fields])

    def _history(self, limit: str) -> list[Commit]:
        history = self._spark.sql(f"DESCRIBE HISTORY {self._sql_name} {limit}")
        rows = history.select("version", "operation", "userMetadata").collect()
        return [Commit(version, operation, tag or "") for version, operation, tag in sorted(rows)]


def _quoted(*names: str) -> str:
    return ".".join("`" + name.replace("`", "``") + "`" for name in names)
