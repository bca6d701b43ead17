//! The JSON of Cytoscape and Cytoscape.js, in which each node and edge keeps its fields in `data`.

use std::collections::HashMap;

use super::direction;
use super::value::{Json, Object};
use crate::builder::{Attributes, Builder};
use crate::{Graph, Parsed};

/// Reads a Cytoscape graph. Returns `None` if the JSON has another structure.
pub(super) fn read(root: Json<'_>) -> Parsed<Option<Graph>> {
    let mut builder = Builder::default();
    let object = root.object().ok();
    let holder = object.as_ref().and_then(|object| object.get(&["elements"])).unwrap_or(root);
    let lists = match holder.object() {
        Ok(groups) => [["nodes"], ["edges"]].iter().filter_map(|key| groups.get(key)).collect(),
        Err(_) => vec![holder],
    };
    let is_wrapped = |list: &Json<'_>| {
        let first = list.list().ok().and_then(|mut items| items.next()?.object().ok());
        first.is_none_or(|first| {
            first.get(&["data"]).is_some_and(Json::is_object)
                && first.get(&["id", "key", "name", "source", "from"]).is_none()
        })
    };
    let has_items = |list: &Json<'_>| {
        list.list().is_ok_and(|mut items| items.next().is_some_and(Json::is_object))
    };
    if !lists.iter().any(has_items) || !lists.iter().all(is_wrapped) {
        return Ok(None);
    }
    let items = || lists.iter().map(|list| list.list()).collect::<Parsed<Vec<_>>>();
    builder.graph.directed = object.as_ref().map_or(Ok(None), direction)?;

    // NetworkX's edges refer to a node by its `value`, which may be spelled differently from its
    // `id`.
    let by_networkx = object.is_some_and(|object| object.get(&["multigraph"]).is_some());
    let mut ids = HashMap::new();
    for item in items()?.into_iter().flatten() {
        let (element, data) = open(item)?;
        if !is_edge(&data) {
            let id = data.require(&["id"])?.text()?;
            declare(&mut builder, &id, &element, &data, item.offset)?;
            let value = data.get(&["value"]).filter(|_| by_networkx);
            ids.extend(value.map(Json::text).transpose()?.map(|value| (value, id)));
        }
    }
    for item in items()?.into_iter().flatten() {
        let (element, data) = open(item)?;
        if is_edge(&data) {
            let ends = [data.require(&["source"])?.text()?, data.require(&["target"])?.text()?];
            let length = element.require(&["data"])?.length(&mut builder.length_reader)?;
            builder.link(
                ends.each_ref().map(|end| &**ids.get(end).unwrap_or(end)),
                length,
                item.offset,
            )?;
        } else if let Some(Ok(parent)) =
            data.get(&["parent"]).filter(|_| !by_networkx).map(Json::text)
            && builder.knows(&parent)
        {
            let group = builder.mention(&parent, item.offset)?;
            builder.mark_group(group);
        }
    }
    builder.finish_declared().map(Some)
}

fn open(item: Json<'_>) -> Parsed<(Object<'_>, Object<'_>)> {
    let element = item.object()?;
    let data = element.require(&["data"])?.object()?;
    Ok((element, data))
}

fn is_edge(data: &Object<'_>) -> bool {
    data.get(&["source"]).is_some() && data.get(&["target"]).is_some()
}

fn declare(
    builder: &mut Builder,
    id: &str,
    element: &Object<'_>,
    data: &Object<'_>,
    offset: usize,
) -> Parsed<()> {
    let (node, mut attributes) = (builder.declare(id, offset)?, Attributes::default());
    data.describe(&mut attributes);
    if let Some(position) = element.get(&["position"]).and_then(|position| position.object().ok()) {
        for (key, axis) in [("x", "x"), ("y", "y down")] {
            attributes.offer(
                axis,
                &position.get(&[key]).and_then(|value| value.text().ok()).unwrap_or_default(),
            );
        }
    }
    builder.describe(node, attributes);
    Ok(())
}
