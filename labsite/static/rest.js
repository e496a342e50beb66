(() => {
  const place = document.getElementById("description");
  SwaggerUIBundle({
    domNode: place,
    url: place.dataset.schema,
    docExpansion: "none",
    defaultModelsExpandDepth: -1,
    validatorUrl: null, // which would otherwise be another host
    requestInterceptor(request) {
      if (request.method && request.method !== "GET") request.headers["X-CSRFToken"] = place.dataset.csrf;
      return request;
    },
  });
})();
