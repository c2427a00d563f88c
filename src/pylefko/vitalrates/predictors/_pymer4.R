# An lme4 fit as lists of plain vectors, for _pymer4.py.
function(fit) {
  number <- function(value) sprintf("(%.17g)", value)

  # An R expression in Python's syntax. A column is Q("name").
  python <- function(e) {
    if (is.name(e)) return(sprintf("Q(%s)", encodeString(as.character(e), quote = '"')))
    if (is.numeric(e) && length(e) == 1) return(number(e))
    if (!is.call(e)) return("None")
    name <- sub("^((base|stats)::)?(as[.](?=factor|ordered))?", "", deparse(e[[1]])[1], perl = TRUE)
    if (name == "scale" && all(c("center", "scale") %in% names(e)) && !isTRUE(e$center) && !isTRUE(e$scale)) {
      return(sprintf("((%s - %s) / %s)", python(e[[2]]), number(e$center + 0), number(if (e$scale) e$scale else 1)))
    }
    parts <- vapply(as.list(e)[-1], python, "")
    if (name == "(") return(parts[[1]])
    if (name == "log" && length(parts) == 2) return(sprintf("(log(%s) / log(%s))", parts[[1]], parts[[2]]))
    if (name %in% c("+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=")) {
      operands <- if (length(parts) == 1) c("0", parts) else parts
      return(sprintf("(%s %s %s)", operands[[1]], sub("^", "**", name, fixed = TRUE), operands[[2]]))
    }
    sprintf("%s(%s)", name, paste(parts, collapse = ", "))
  }

  # One expression for each column of a numeric variable. poly() is expanded by its recurrence.
  numeric_columns <- function(e, values) {
    if (!inherits(values, "poly")) return(rep(python(e), NCOL(values)))
    x <- python(e[[2]])
    coefs <- attr(values, "coefs")
    if (is.null(coefs)) return(sprintf("%s ** %d", x, seq_len(ncol(values))))
    polynomials <- c("0", "1")
    for (k in seq_len(ncol(values))) {
      polynomials[k + 2] <- sprintf(
        "((%s - %s) * %s - %s * %s)",
        x, number(coefs$alpha[k]), polynomials[k + 1], number(coefs$norm2[k + 1] / coefs$norm2[k]), polynomials[k]
      )
    }
    sprintf("%s / %s", polynomials[-(1:2)], number(sqrt(coefs$norm2[-(1:2)])))
  }

  fixed <- stats::terms(fit, fixed.only = TRUE)
  frame <- stats::model.frame(fit)
  design <- lme4::getME(fit, "X")
  coding <- attr(design, "contrasts")
  written <- as.list(attr(fixed, "variables"))[-1]
  fitted <- as.list(attr(fixed, "predvars"))[-1]
  variables <- lapply(seq_along(written)[-1], function(k) {
    label <- paste(deparse(written[[k]], width.cutoff = 500), collapse = " ")
    values <- frame[[label]]
    if (is.numeric(values)) return(list(label = label, code = numeric_columns(fitted[[k]], values)))
    values <- if (is.logical(values)) factor(values, c(FALSE, TRUE)) else as.factor(values)
    if (is.matrix(coding[[label]])) {
      stats::contrasts(values, ncol(coding[[label]])) <- coding[[label]]
    } else if (!is.null(coding[[label]])) {
      stats::contrasts(values) <- coding[[label]]
    }
    list(label = label, code = python(written[[k]]), levels = levels(values), contrasts = c(stats::contrasts(values)))
  })
  complete <- colnames(stats::model.matrix(fixed, frame, coding))
  modes <- lme4::ranef(fit, condVar = FALSE)
  groups <- lme4::getME(fit, "cnms")
  response <- stats::model.response(frame)
  list(
    family = stats::family(fit)$family,
    link = stats::family(fit)$link,
    response = paste(deparse(written[[1]]), collapse = " "),
    response_levels = as.character(levels(response)),
    y = as.numeric(lme4::getME(fit, "y")),
    omitted = as.integer(attr(frame, "na.action")),
    offset = any(lme4::getME(fit, "offset") != 0),
    weighted = any(stats::weights(fit, type = "prior") != 1),
    sigma = stats::sigma(fit),
    intercept = attr(fixed, "intercept") == 1,
    variables = variables,
    factors = as.integer(attr(fixed, "factors")),
    names = as.character(colnames(design)),
    kept = match(colnames(design), complete),
    design = c(design),
    estimates = unname(lme4::fixef(fit)),
    covariance = c(as.matrix(stats::vcov(fit))),
    random = lapply(seq_along(groups), function(k) {
      group <- names(groups)[k]
      list(
        group = group, terms = groups[[k]], levels = rownames(modes[[group]]), modes = modes[[group]][[1]],
        sd = sqrt(lme4::VarCorr(fit)[[k]][1, 1])
      )
    })
  )
}
