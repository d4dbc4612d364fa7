mod formulas;
mod scrape;
mod seating;
mod vrf;
