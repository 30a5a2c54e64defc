package site

import (
	"fmt"
	"net/http"

	"github.com/labstack/echo/v4"

	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/cmd/demo/internal/news"
)

var pollsPage = pageOf[[]news.Poll]("polls.html")

func (s *site) listPolls(c echo.Context) error {
	var polls []news.Poll
	if err := s.DB.NewSelect().Model(&polls).Order("id DESC").Limit(50).Scan(c.Request().Context()); err != nil {
		return err
	}
	return pollsPage.render(s, c, http.StatusOK, polls)
}

type ballot struct {
	Poll   *news.Poll
	Answer string
}

var pollPage = pageOf[ballot]("poll.html")

// answerKey names the session value that holds an answer. Nothing counts the votes.
func answerKey(poll *news.Poll) string { return fmt.Sprint("poll_", poll.ID) }

func (s *site) showPoll(c echo.Context) error {
	poll, err := byID[news.Poll](s.DB)(c)
	if err != nil {
		return err
	}
	b := ballot{Poll: poll}
	if _, err := regentecho.Session(c).Get(answerKey(poll), &b.Answer); err != nil {
		return err
	}
	return pollPage.render(s, c, http.StatusOK, b)
}

func (s *site) vote(c echo.Context) error {
	f, err := readForm(c)
	if err != nil {
		return err
	}
	poll, answer := regentecho.Object[news.Poll](c), f.values.Get("answer")
	if answer != "yes" && answer != "no" {
		return echo.NewHTTPError(http.StatusBadRequest, "The answer must be yes or no.")
	}
	if err := regentecho.Session(c).Set(answerKey(poll), answer); err != nil {
		return err
	}
	return s.done(c, fmt.Sprintf("/polls/%d/", poll.ID), "Thank you for voting.")
}
