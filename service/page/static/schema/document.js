/** The service's OpenAPI document, from which the page takes its forms, measures and warnings. */

const api = await fetch("openapi.json")
  .then((response) => response.json())
  .catch((error) => {
    document.getElementById("not-loaded").hidden = false;
    throw error;
  });

export const SCHEMAS = api.components.schemas;

/** By name: the `title`, `description`, `x-dimension` and `x-bounded` of each measure. */
export const MEASURES = SCHEMAS.Measures.properties;

/** By code: the `title` and `meaning` of each warning. */
export const WARNINGS = SCHEMAS.Notice.properties.code["x-warnings"];

/** The schemas that a value may follow, with references resolved and unions flattened. */
export function alternatives(schema) {
  if (schema.$ref) return alternatives(SCHEMAS[schema.$ref.split("/").at(-1)]);
  return schema.anyOf ? schema.anyOf.flatMap(alternatives) : [schema];
}

/** The schema of the request to a path such as "v1/solve". */
export const requestSchema = (path) =>
  alternatives(api.paths[`/${path}`].post.requestBody.content["application/json"].schema)[0];
