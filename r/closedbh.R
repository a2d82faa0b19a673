# Closed BH from R. Load this file with source(). It needs base R, and closedbh on the path.

# Correct a data frame of results, or a named list of them, with the checks of `closedbh adjust`.
#
# The further arguments are those of Python's adjust_table, such as like = "padj",
# focus = "abs(log2FoldChange)>1", by = "cluster", n = 13714 or strict = TRUE. `where` and `focus`
# also take a logical vector, and `n` a named one. `weights`, `by` and `tiebreak` also take a vector
# with an entry for each row. report = "report.html", volcano = "volcano.pdf" and
# output = "supplement.xlsx" write those files.
#
# It returns the frame or the list with the new columns, and with the attributes "verdict" and
# "methods_text".
closed.adjust.table <- function(table, ..., rejected_only = FALSE) {
  options <- Filter(Negate(is.null), list(...))
  if (length(options) > 0 && (is.null(names(options)) || !all(nzchar(names(options))))) {
    stop("give each option by its name")
  }
  is_table <- function(x) !is.null(dim(x))
  is_study <- is.list(table) && !is_table(table) && length(table) > 0 && all(sapply(table, is_table))
  tables <- lapply(if (is_study) table else list(table = table), as.data.frame)
  if (is.null(names(tables))) names(tables) <- paste("table", seq_along(tables))
  if (anyDuplicated(names(tables)) || !all(nzchar(names(tables)))) {
    stop("give each table a name of its own")
  }

  # The command gets the columns as text, then any vectors among the options, and last any row names.
  vectors <- list()
  for (name in names(options)) {
    if (!.closedbh.is.vector(name, options[[name]], tables[[1]])) next
    if (is_study) stop(name, " must name a column, since there are several tables")
    given <- if (is.list(options[[name]])) as.list(options[[name]]) else options[name]
    if (any(lengths(given) != nrow(tables[[1]]))) stop(name, " must have an entry for each row")
    title <- switch(name, where = "is_test", focus = "is_in_focus", by = "given_family", paste0("given_", name))
    names(given) <- if (length(given) == 1) title else paste0(title, seq_along(given))
    vectors <- c(vectors, given)
    options[[name]] <- names(given)
  }

  folder <- tempfile("closedbh")
  dir.create(file.path(folder, "in"), recursive = TRUE)
  on.exit(unlink(folder, recursive = TRUE))
  # The command names each table after its file.
  stems <- gsub('[<>:"/\\\\|?*]|^[.]', "_", names(tables))
  stems <- paste0(stems, ifelse(duplicated(tolower(stems)), paste0("_", seq_along(stems)), ""))
  inputs <- file.path(folder, "in", paste0(stems, ".csv"))
  widths <- unlist(Map(.closedbh.write, tables, inputs, MoreArgs = list(vectors, options)))

  for (name in intersect(c("report", "volcano", "plot", "output"), names(options))) {
    options[[name]] <- path.expand(options[[name]])
  }
  flags <- unlist(Map(.closedbh.flags, names(options), options))
  is_output <- startsWith(as.character(flags), "--output=")
  summary <- .closedbh.run(c(inputs, "-o", paste0(folder, "/out/"), flags[!is_output]), folder)
  if (any(is_output)) {
    suppressWarnings(.closedbh.run(c(inputs, flags, if (rejected_only) "--rejected-only"), folder))
  }

  results <- file.path(folder, "out", basename(inputs))
  tables <- Map(.closedbh.extended, tables, results, widths, rejected_only)
  result <- if (is_study) tables else tables[[1]]
  attr(result, "verdict") <- .closedbh.string(summary, "status")
  attr(result, "methods_text") <- .closedbh.string(summary, "methods_text")
  result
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

# Return whether an option holds a value for each row, and not the names or numbers of columns.
.closedbh.is.vector <- function(name, value, table) {
  if (name %in% c("where", "focus")) return(!is.character(value))
  if (!name %in% c("weights", "by", "tiebreak")) return(FALSE)
  if (is.list(value) || is.object(value) || is.logical(value)) return(TRUE)
  if (is.character(value) && all(value %in% names(table))) return(FALSE)
  length(value) > 1 && (name != "by" || length(value) == nrow(table) || length(value) > ncol(table))
}

# Write a table with more columns as CSV, and return how many columns that has.
.closedbh.write <- function(table, file, vectors, options) {
  tiebreak <- options[["tiebreak"]]
  columns <- c(as.list(table), vectors)
  # Text has no order of its own, so an ordered factor breaks ties by its codes.
  if (!is.null(tiebreak) && is.ordered(columns[[tiebreak]])) {
    columns[[tiebreak]] <- as.integer(columns[[tiebreak]])
  }
  if (.row_names_info(table) > 0) columns <- c(columns, list(row_name = rownames(table)))
  if (isTRUE(options[["symmetric"]])) {
    # Groups that are named by numbers would pass for values, so they get R's usual X.
    as_name <- function(labels) sub("^([-0-9.])", "X\\1", labels)
    names(columns) <- as_name(names(columns))
    if (!is.null(columns[["row_name"]])) columns$row_name <- as_name(columns$row_name)
  }
  header <- paste(.closedbh.text(names(columns)), collapse = ",")
  rows <- do.call(paste, c(unname(lapply(columns, .closedbh.text)), sep = ","))
  writeLines(c(header, rows), file, useBytes = TRUE)
  length(columns)
}

# Run `closedbh adjust`, pass on its warnings and errors, and return its JSON.
.closedbh.run <- function(arguments, folder) {
  files <- file.path(folder, c("summary.json", "messages.txt"))
  arguments <- shQuote(c("adjust", arguments, "--json"))
  status <- system2("closedbh", arguments, stdout = files[1], stderr = files[2])
  messages <- readLines(files[2], encoding = "UTF-8")
  messages <- sub(file.path(folder, "in", ""), "", messages, fixed = TRUE)
  messages <- sub("^error: table[.]csv: ", "error: ", messages)
  if (status != 0) {
    stop("closedbh failed with status ", status, ": ", paste(messages, collapse = " "), call. = FALSE)
  }
  for (message in grep("^Warning: ", messages, value = TRUE)) {
    warning(sub("^Warning: ", "", message), call. = FALSE)
  }
  readLines(files[1])
}

# Return a table with the new columns, which follow the first `width` ones in the command's result.
.closedbh.extended <- function(table, file, width, rejected_only) {
  result <- utils::read.csv(file, colClasses = "character", check.names = FALSE, encoding = "UTF-8")
  result <- result[-seq_len(width)]
  if (nrow(result) != nrow(table)) stop("closedbh read another number of rows than the table has")
  is_discovery <- logical(nrow(table))
  for (name in names(result)) {
    holds_rejections <- all(result[[name]] %in% c("TRUE", "FALSE"))
    table[[name]] <- if (holds_rejections) as.logical(result[[name]]) else as.numeric(result[[name]])
    if (holds_rejections) is_discovery <- is_discovery | table[[name]]
  }
  if (rejected_only) table[is_discovery, , drop = FALSE] else table
}

# Return a column as cells of CSV. Numbers keep every digit.
.closedbh.text <- function(column) {
  if (!is.null(dim(column))) column <- apply(as.matrix(column), 1, toString)
  if (inherits(column, "POSIXt")) column <- .closedbh.times(as.POSIXct(column))
  if (is.list(column)) column <- vapply(column, function(cell) toString(format(cell)), "")
  if (is.double(column) && !is.object(column)) {
    short <- sprintf("%.15g", column)
    is_exact <- is.na(column) | suppressWarnings(as.numeric(short)) == column
    return(ifelse(is_exact, short, sprintf("%.17g", column)))
  }
  quoted <- paste0('"', gsub('"', '""', enc2utf8(as.character(column)), fixed = TRUE), '"')
  ifelse(is.na(column), "NA", quoted)
}

# Return times as text that differs wherever they do, to the microsecond.
.closedbh.times <- function(times) {
  microseconds <- round(as.numeric(times) * 1e6)
  seconds <- .POSIXct(microseconds %/% 1e6, attr(times, "tzone"))
  fraction <- if (any(microseconds %% 1e6 != 0, na.rm = TRUE)) sprintf(".%06.0f", microseconds %% 1e6)
  ifelse(is.na(times), NA, paste0(format(seconds, "%Y-%m-%d %H:%M:%S"), fraction, format(seconds, " %z")))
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
