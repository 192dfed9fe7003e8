// Sets the tree of report.html on pages.
#let report = json("report.json")
#let (ink, faint, rule, tint) = ("#1c2530", "#566270", "#d5dbe1", "#f3f5f7").map(rgb)

#let all(node, test) = if type(node) == str { () } else if test(node) { (node,) } else {
  node.children.map(each => all(each, test)).sum(default: ())
}
#let tagged(node, ..tags) = all(node, each => each.tag in tags.pos())
#let plain(node) = if type(node) == str { node } else { node.children.map(plain).sum(default: "") }

#let render(node) = {
  if type(node) == str { return node }
  let (tag, id, class) = (node.tag, node.id, node.class)
  if tag in ("nav", "summary") or class == "screen" { return }
  if tag == "pre" { return block(fill: tint, inset: 8pt, width: 100%, raw(plain(node))) }
  if id == "map" {
    // It takes the room that is left, so that the summary is one page.
    return block(height: 1fr, width: 100%, image(tagged(node, "img").first().file, height: 100%, width: 100%, fit: "contain"))
  }
  if tag == "figure" {
    return layout(room => {
      let picture(..size) = image(tagged(node, "img").first().file, ..size)
      let is_tall = measure(picture(width: room.width)).height > 11cm
      align(center, if is_tall { picture(height: 11cm) } else { picture(width: 100%) })
    })
  }
  if tag == "table" {
    let rows = tagged(node, "tr").map(row => tagged(row, "th", "td"))
    let cell(each) = table.cell(
      align: if each.class == "text" { left } else { right } + if each.tag == "th" { bottom } else { top },
      fill: if each.class == "fails" { rgb("#ffe3db") },
      text(weight: if each.tag == "th" { "bold" } else { "regular" }, render(each)),
    )
    let count = rows.first().len()
    let heads = tagged(node, "thead").len()
    let is_wide = count > 7
    return {
      set text(if is_wide { 6.4pt } else { 7.5pt })
      // A long name without a space may break anywhere.
      show regex("\\S{20,}"): word => word.text.clusters().chunks(10).map(array.join).join(sym.zws)
      table(
        columns: count, stroke: (rest: none, bottom: 0.4pt + rule), inset: (x: if is_wide { 3pt } else { 9pt }, y: 3pt),
        ..rows.slice(0, heads).map(row => table.header(..row.map(cell))),
        ..rows.slice(heads).flatten().map(cell),
      )
    }
  }
  let parts = node.children.map(render)
  let body = parts.join()
  if tag == "h1" { block(below: 8pt, text(19pt, weight: "bold", body)) }
  else if tag == "h2" { heading(level: 1, body) }
  else if tag == "h3" { heading(level: 2, body) }
  else if class == "alert" { block(width: 100%, inset: 5pt, fill: rgb("#fff6e8"), stroke: (left: 2pt + rgb("#d9822b")), body) }
  else if tag in ("p", "dt") { block(sticky: tag == "p" and id not in ("beside", "returned", "about") and not id.ends-with("settings"), body) }
  else if tag == "ul" { list(..parts) }
  else if tag == "strong" { strong(body) }
  else if tag == "code" { raw(plain(node)) }
  else if tag == "small" { linebreak() + text(0.85em, faint, weight: "regular", body) }
  else if class == "tiles" {
    set block(spacing: 5pt)
    show strong: set text(13pt)
    grid(columns: (1fr,) * 3, gutter: 4pt, fill: tint, inset: 6pt, ..parts)
  }
  else if class == "columns" { set text(7.5pt); set heading(outlined: false); grid(columns: (1fr, 1.3fr), gutter: 12pt, ..parts) }
  else if id == "summary" { body + pagebreak() + outline(depth: 1) }
  else { body }
}

#let title = plain(tagged(report, "h1").first())
#let caveats = all(report, each => each.id == "caveat").map(each => plain(tagged(each, "strong").first()))
#set document(title: title)
#set text(8.5pt, ink, font: "DejaVu Sans", lang: "en")
#show raw: set text(7pt, font: "DejaVu Sans Mono")
#show heading.where(level: 1): set block(above: 22pt, below: 10pt)
#show heading.where(level: 2): set text(10pt)
#set page("a4", margin: (x: 1.8cm, top: 1.8cm, bottom: 2.2cm), footer: context text(7pt, faint, grid(
  columns: (1fr, auto), gutter: 1em, (title, ..caveats).join(". "), counter(page).display("1 of 1", both: true),
)))
#render(report)
