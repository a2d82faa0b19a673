# Closed BH from R. Load this file with source(). It needs base R, and closedbh on the path.

# Correct a data frame of results, with the checks of `closedbh adjust`.
#
# The further arguments are those of Python's adjust_table, such as like = "padj",
# focus = "abs(log2FoldChange)>1", by = "cluster", n = 13714 or strict = TRUE. `where` and `focus`
# also take a logical vector, and `n` a named one. report = "report.html" and
# volcano = "volcano.pdf" write those files.
#
# It returns the frame with the new columns, and with the attributes "verdict" and "methods_text".
closed.adjust.table <- function(table, ..., rejected_only = FALSE) {
  options <- Filter(Negate(is.null), list(...))
  if (length(options) > 0 && (is.null(names(options)) || !all(nzchar(names(options))))) {
    stop("give each option by its name")
  }
  if (!is.data.frame(table)) table <- as.data.frame(table)

  # The command gets the columns as text, then any logical vectors, and last any row names.
  columns <- as.list(table)
  for (name in intersect(c("where", "focus"), names(options))) {
    if (!is.logical(options[[name]])) next
    if (length(options[[name]]) != nrow(table)) stop(name, " must have an entry for each row")
    title <- c(where = "is_test", focus = "is_in_focus")[[name]]
    columns <- c(columns, stats::setNames(list(options[[name]]), title))
    options[[name]] <- title
  }
  if (.row_names_info(table) > 0) columns <- c(columns, list(row_name = rownames(table)))

  folder <- tempfile("closedbh")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  files <- file.path(folder, c("table.csv", "result.csv", "summary.json", "messages.txt"))
  header <- paste(.closedbh.text(names(columns)), collapse = ",")
  rows <- do.call(paste, c(unname(lapply(columns, .closedbh.text)), sep = ","))
  writeLines(c(header, rows), files[1], useBytes = TRUE)

  flags <- unlist(Map(.closedbh.flags, names(options), options))
  arguments <- c("adjust", files[1], "-o", files[2], "--json", flags)
  status <- system2("closedbh", shQuote(arguments), stdout = files[3], stderr = files[4])
  messages <- sub(paste0(files[1], ": "), "", readLines(files[4], encoding = "UTF-8"), fixed = TRUE)
  if (status != 0) {
    stop("closedbh failed with status ", status, ": ", paste(messages, collapse = " "), call. = FALSE)
  }
  for (message in grep("^Warning: ", messages, value = TRUE)) {
    warning(sub("^Warning: ", "", message), call. = FALSE)
  }

  result <- utils::read.csv(
    files[2], colClasses = "character", check.names = FALSE, encoding = "UTF-8"
  )[-seq_along(columns)]
  if (nrow(result) != nrow(table)) stop("closedbh read another number of rows than the table has")
  is_discovery <- logical(nrow(table))
  for (name in names(result)) {
    holds_rejections <- all(result[[name]] %in% c("TRUE", "FALSE"))
    table[[name]] <- if (holds_rejections) as.logical(result[[name]]) else as.numeric(result[[name]])
    if (holds_rejections) is_discovery <- is_discovery | table[[name]]
  }
  if (rejected_only) table <- table[is_discovery, , drop = FALSE]

  summary <- readLines(files[3])
  attr(table, "verdict") <- .closedbh.string(summary, "status")
  attr(table, "methods_text") <- .closedbh.string(summary, "methods_text")
  table
}

# Adjust a vector of p-values, as p.adjust does. For a table of results, closed.adjust.table checks
# more, and finds the tests that your tool corrected.
closed.adjust <- function(p, method = "closed-bh", n = NULL) {
  methods <- c("closed-bh", "envelope-bh", "mabh", "bh", "fdr", "by", "su")
  method <- match.arg(tolower(method), methods)
  values <- suppressWarnings(as.numeric(if (is.factor(p)) as.character(p) else p))
  unread <- is.na(values) & !is.na(p) & !(trimws(p) %in% c("", "NA", "NaN"))
  if (any(unread)) stop("p-values must be numbers, but p holds ", sQuote(p[unread][1]))

  known <- !is.na(values)
  if (any(known)) {
    values[known] <- closed.adjust.table(data.frame(p = values[known]), method = method, n = n)[[2]]
  }
  stats::setNames(values, names(p))
}

# Return a column as cells of CSV. Numbers keep every digit.
.closedbh.text <- function(column) {
  if (!is.null(dim(column))) column <- apply(as.matrix(column), 1, toString)
  if (is.list(column)) column <- vapply(column, function(cell) toString(format(cell)), "")
  if (is.double(column) && !is.object(column)) {
    short <- sprintf("%.15g", column)
    is_exact <- is.na(column) | suppressWarnings(as.numeric(short)) == column
    return(ifelse(is_exact, short, sprintf("%.17g", column)))
  }
  quoted <- paste0('"', gsub('"', '""', enc2utf8(as.character(column)), fixed = TRUE), '"')
  ifelse(is.na(column), "NA", quoted)
}

# Return one option as the words of a command line.
.closedbh.flags <- function(name, value) {
  flag <- gsub("_", "-", name, fixed = TRUE)
  is_on_by_default <- name %in% c("cap", "audit")
  if (is.logical(value) && is_on_by_default) return(if (!value) paste0("--no-", flag))
  if (is.logical(value)) return(if (value) paste0("--", flag))

  labels <- names(value)
  if (is.numeric(value)) value <- sprintf("%.15g", value)
  if (name == "n" && !is.null(labels)) value <- paste0(labels, "=", value)
  if (name == "pairs") value <- paste(value, collapse = ",")
  paste0("--", flag, "=", value)
}

# Return the string under a key of the JSON. R reads the escapes of such a string as JSON does.
.closedbh.string <- function(json, key) {
  pattern <- paste0('"', key, '": ("([^"\\\\]|\\\\.)*")')
  str2lang(regmatches(json, regexec(pattern, json))[[1]][2])
}
