package totp

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/png"

	"github.com/pquerna/otp"
)

const (
	qrPixels = 400
	// Scanners need a light margin, which a dark page would not give them.
	qrMargin = 40
)

func qrCode(link string) ([]byte, error) {
	key, err := otp.NewKeyFromURL(link)
	if err != nil {
		return nil, err
	}
	code, err := key.Image(qrPixels, qrPixels)
	if err != nil {
		return nil, err
	}
	const side = qrPixels + 2*qrMargin
	canvas := image.NewPaletted(image.Rect(0, 0, side, side), color.Palette{color.White, color.Black})
	draw.Draw(canvas, canvas.Bounds().Inset(qrMargin), code, image.Point{}, draw.Src)

	var out bytes.Buffer
	err = png.Encode(&out, canvas)
	return out.Bytes(), err
}
